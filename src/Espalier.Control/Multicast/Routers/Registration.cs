using Espalier.Control.Membership;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Multicast.Routers;

/// <summary>
/// Makes PIM's designated router a viewer of the senders on its LAN. It needs their packets in order to register them,
/// and sends no Join for a source that is directly connected (RFC 8220, section 2.6.4).
/// </summary>
internal sealed class Registration(
    GroupTable groups, RouterPorts routers, MembershipTracker membership, StreamTable streams)
{
    /// <summary>
    /// A router that prunes a source does not take it for directly connected, and joins it if need be.
    /// </summary>
    public void OnSourcePruned(Port port, GroupKey key, IpAddress source)
    {
        if (port == routers.DesignatedRouter?.Port && groups.Find(key) is { } group)
        {
            foreach (var stream in streams.Of(group).Where(stream => stream.Sender == source))
            {
                stream.IsPrunedByDesignatedRouter = true;
            }

            Update(group);
        }
    }

    public void Update(Group group)
    {
        var elected = routers.DesignatedRouter;
        var ports = group.Subscriptions.Where(Registers).Select(each => each.Port).ToList();
        foreach (var port in elected is { } router ? ports.Union([router.Port]) : ports)
        {
            var wanted = port == elected?.Port ? Wanted(group, elected.Value).ToList() : [];
            membership.Edit(port, group.Key, records =>
            {
                records.RemoveAll(each => each.Kind == RecordKind.Registering);
                records.AddRange(wanted);
            });
        }
    }

    private static bool Registers(Subscription subscription) =>
        subscription.Records.ToArray().Any(each => each.Kind == RecordKind.Registering);

    private IEnumerable<SourceRecord> Wanted(Group of, Station router) =>
        from stream in streams.Of(of)
        where stream is { Channel: not null, IsAwaited: false, IsPrunedByDesignatedRouter: false }
        where stream.Sender != IpAddress.Any && routers.KindOf(stream.Ingress) is not { SpeaksPim: true }
        let record = new SourceRecord(RecordKind.Registering, router.Mac, router.Address, TimeSpan.MaxValue)
        {
            Source = stream.Sender,
        }
        where stream.IsWantedBy([record])
        select record;
}
