using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Sources;
using Espalier.Control.Views;

namespace Espalier.Control.Queries;

/// <summary>Makes the views of router ports, and the sentences of <c>why</c> about them.</summary>
internal sealed class RouterQueries(
    Timers timers, GroupTable groups, RouterPorts routers, UpstreamReporter reporter, StreamTable streams)
{
    public IEnumerable<RouterPortView> Ports() =>
        from port in routers.All.OrderBy(each => each.Switch.Name, StringComparer.Ordinal).ThenBy(PlaceOf)
        where IsWorthListing(port)
        let kind = routers.KindOf(port)!.Value
        select new RouterPortView(port.Switch.Name, port.Port.Id, port.Port.Description.Name)
        {
            Name = port.Port.Name,
            Vlan = port.Lan.Vlan.Value,
            IsV6 = port.Lan.IsV6,
            IsConfigured = routers.AreConfigured,
            Addresses = [.. routers.AddressesAt(port).Order()],
            IgmpVersion = kind.IgmpVersion,
            SpeaksPim = kind.SpeaksPim,
            IsDomain = kind.IsDomain,
            Requests =
            [
                .. reporter.RequestsAt(port).OrderBy(each => each.Key.Address).Select(each => new RequestView(
                    each.Key.Address, each.Value.IsExclude, [.. each.Value.Sources],
                    IsArriving(port, each.Key))),
            ],
        };

    /// <summary>
    /// What has been asked of routers for a viewer's group, or why nothing has; null if beside the point.
    /// </summary>
    public string? Explain(Subscription subscription, OutgoingInterface? oif)
    {
        var (key, others) = (subscription.Group.Key,
            routers.On(subscription.Group.Key.Lan).Where(port => port != subscription.Segment).ToList());
        var asked = others.FindAll(port => reporter.RequestAt(port, key) is not null).ConvertAll(port =>
            $"The router at {port} has been asked for it in {ProtocolOf(port)}, and "
                + (IsArriving(port, key) ? "sends it." : "sends nothing."));
        return asked.Count > 0 ? string.Join(' ', asked)
            : oif is { State: InterfaceState.Waiting } && others.Exists(each => each.Port == oif.Stream.Ingress)
                ? $"The router at {oif.Stream.Ingress} is not asked for it until it has been admitted."
            : oif is null && others.Count == 0
                ? routers.AreConfigured
                    ? "No port under `routers` is up, so nobody can be asked for it."
                    : "No router has been heard. If it comes from one, name its port under `routers`."
            : null;
    }

    private static (uint, ushort, bool) PlaceOf(Segment segment) =>
        (segment.Port.Id.Value, segment.Lan.Vlan.Value, segment.Lan.IsV6);

    /// <summary>
    /// A listed port, and another network, count on every LAN. The first stands for those that are idle.
    /// </summary>
    private bool IsWorthListing(Segment segment) => reporter.RequestsAt(segment).Any()
        || (routers.HasBeenHeard(segment) && routers.KindOf(segment) is { IsDomain: false })
        || segment == routers.All.Where(each => each.Port == segment.Port).MinBy(PlaceOf);

    private string ProtocolOf(Segment segment) =>
        RouterPortView.ProtocolOf(routers.KindOf(segment)!.Value.IgmpVersion, segment.Lan.IsV6);

    private bool IsArriving(Segment port, GroupKey key) => groups.Find(key) is { } group && Array.Exists(
        streams.Of(group),
        stream => stream.Ingress == port.Port && !stream.IsAwaited
            && timers.Now - stream.Profile.ActiveAt < 2 * SenderProfile.LiveTime);
}
