using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Sources;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Routers;

/// <summary>
/// Opens a stream at a router port for what is wanted and nobody sends. It is admitted like any other, so its tree and
/// its room on the uplink stand before the router is asked. Its first packet makes it an ordinary stream. A channel
/// with <c>sender_at</c> is awaited at that port, router or not.
/// </summary>
internal sealed class AwaitedStreams(
    Fabric fabric, RouterPorts routers, StreamTable streams, Senders senders, UplinkRoom room)
{
    public void Update(Group group)
    {
        var all = streams.Of(group);
        IpAddress[] providers = [.. all.Where(Provides).Select(stream => stream.Sender)];
        var needs = Needs(group, providers);
        bool IsContested(IpAddress source) =>
            SenderAt(group, source) is null && routers.On(group.Key.Lan).Skip(1).Any();
        foreach (var awaited in all.Where(stream => stream.IsAwaited))
        {
            awaited.Source.AwaitBeside(providers);
            if (needs.TryGetValue(awaited.Sender, out var viewers) && IsWellPlaced(awaited, viewers)
                && awaited.Source.State == SourceState.Contested == IsContested(awaited.Sender))
            {
                needs.Remove(awaited.Sender);
            }
            else
            {
                senders.Close(awaited, "it is no longer awaited");
            }
        }

        foreach (var (source, viewers) in needs)
        {
            var port = SenderAt(group, source) is { } named
                ? fabric.FindHostPort(named)
                : ChooseRouter(group, group.ChannelOf(source)!, viewers)?.Port;
            if (port?.Vlans.Carries(group.Key.Vlan) == true)
            {
                var opening = new Opening { IsAwaited = true, IsContested = IsContested(source) };
                senders.Open(new StreamKey(port, source, group.Key), opening)?.Source.AwaitBeside(providers);
            }
        }
    }

    private static string? SenderAt(Group group, IpAddress source) => group.ChannelOf(source)?.Setting?.SenderAt;

    /// <summary>
    /// Whether a stream spares its viewers another. A sender inside does so for its channel, which has room for one.
    /// Where nothing is reserved, a group can have any number of senders, and the routers' are wanted too.
    /// </summary>
    private bool Provides(MulticastStream stream) =>
        stream is { Channel: not null, IsAwaited: false, Profile.Trickle: null }
        && (stream.Feed.Rate > Rate.Zero || stream.Key.UplinkAmong(routers) is not null
            || stream.Channel.Setting?.SenderAt is not null);

    /// <summary>False if its port cannot be asked, or if it is refused and another router has room.</summary>
    private bool IsWellPlaced(MulticastStream awaited, List<Segment> viewers) =>
        SenderAt(awaited.Group, awaited.Sender) is { } named ? fabric.FindHostPort(named) == awaited.Ingress
        : awaited.Key.UplinkAmong(routers) is { } router && viewers.Exists(viewer => viewer != router)
        && (awaited.Interfaces.Any(oif => oif.NeedsIngress && oif.State != InterfaceState.Waiting)
            || awaited.Channel is not { } channel || HasRoom(router, channel, viewers)
            || !routers.On(router.Lan).Any(other => HasRoom(other, channel, viewers)));

    private bool HasRoom(Segment router, Channel channel, List<Segment> viewers) =>
        viewers.Exists(room.From(router, new Holder(channel.Requirement.Rate), channel.Requirement.Bound));

    /// <summary>The ports that want each source which is missing. Any source is <see cref="IpAddress.Any"/>.</summary>
    private Dictionary<IpAddress, List<Segment>> Needs(Group group, IpAddress[] providers)
    {
        Dictionary<IpAddress, List<Segment>> needs = [];
        var mayAwait =
            routers.On(group.Key.Lan).Any() || group.Channels.Any(each => each.Setting?.SenderAt is not null);
        foreach (var subscription in mayAwait ? group.Subscriptions : [])
        {
            foreach (var record in subscription.Records)
            {
                foreach (var channel in group.Channels)
                {
                    var source = channel.Setting?.Source ?? record.Source;
                    if (channel.Awaits(source, record, providers) && group.ChannelOf(source) == channel
                        && (source == IpAddress.Any || !Array.Exists(streams.Of(group), IsFromSource)))
                    {
                        (needs.GetValueOrDefault(source) ?? (needs[source] = [])).Add(subscription.Segment);
                    }

                    bool IsFromSource(MulticastStream stream) => !stream.IsAwaited && stream.Sender == source;
                }
            }
        }

        return needs;
    }

    /// <summary>
    /// Prefers a router that there is room from, and then one that is not asking for the group itself.
    /// </summary>
    private Segment? ChooseRouter(Group group, Channel channel, List<Segment> viewers)
    {
        var candidates = routers.On(group.Key.Lan).Where(port => viewers.Exists(viewer => viewer != port)).ToList();
        return candidates.Count < 2 ? candidates.FirstOrDefault() : candidates.MinBy(port => (
            !HasRoom(port, channel, viewers),
            viewers.Contains(port),
            routers.IsOutranked(port),
            routers.KindOf(port)!.Value.IsDomain));
    }
}
