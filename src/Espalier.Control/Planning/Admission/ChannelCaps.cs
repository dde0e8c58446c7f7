using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Planning.Admission;

/// <summary>Holds each port to its <c>max_channels</c>, which counts the line-up's channels and nothing else.</summary>
internal sealed class ChannelCaps(ActiveConfiguration settings, GroupTable groups, StreamTable streams)
{
    /// <summary>Null for no limit.</summary>
    public int? LimitOf(Port port) => port.IsAnchor ? null : port.MaxChannels ?? settings.Current.Limits.MaxChannels;

    /// <summary>Whether an interface's port has its channel already, or may have one more.</summary>
    public bool Admits(OutgoingInterface oif) => LimitOf(oif.Port) is not { } most || !Counts(oif)
        || (HeldAt(oif.Port).ToList() is var held && (held.Count < most || held.Exists(IsOf(oif.Stream.Group))));

    /// <summary>
    /// The interfaces that take up a port's channels, by group. One that is being repaired keeps its place.
    /// </summary>
    public IEnumerable<IGrouping<Group, OutgoingInterface>> HeldAt(Port port) => InterfacesAt(port)
        .Where(oif => oif.HoldsBandwidth || oif.HoldsUpRules)
        .GroupBy(oif => oif.Stream.Group);

    public IEnumerable<OutgoingInterface> WaitingAt(Port port) => LimitOf(port) is null ? [] : InterfacesAt(port)
        .Where(oif => oif is { State: InterfaceState.Waiting, Reason: Reason.ChannelLimit });

    /// <summary>What a port has beyond its limit. The lowest priorities give way.</summary>
    public IEnumerable<OutgoingInterface> ExcessAt(Port port) => LimitOf(port) is not { } most ? [] : HeldAt(port)
        .OrderByDescending(same => same.Max(oif => oif.Rank)).ThenBy(same => same.Key.Address)
        .Skip(most)
        .SelectMany(same => same);

    private static Predicate<IGrouping<Group, OutgoingInterface>> IsOf(Group group) => same => same.Key == group;

    private static bool Counts(OutgoingInterface oif) => oif is { Stream.Channel.Setting: not null, IsUnasked: false };

    private IEnumerable<OutgoingInterface> InterfacesAt(Port port) =>
        from subscription in groups.SubscriptionsOf(port)
        from stream in streams.Of(subscription.Group)
        let oif = stream.InterfaceOf(subscription)
        where oif is not null && Counts(oif)
        select oif;
}
