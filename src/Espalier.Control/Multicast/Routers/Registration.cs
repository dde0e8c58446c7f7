using Espalier.Control.Membership;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Multicast.Routers;

/// <summary>
/// Makes every PIM router a viewer of the senders on its LAN, since none sends a Join for a source that is directly
/// connected. The designated router needs their packets in order to register them, and any other may have viewers.
/// </summary>
internal sealed class Registration(
    GroupTable groups, RouterPorts routers, MembershipTracker membership, StreamTable streams)
{
    /// <summary>
    /// A router that prunes a source does not take it for directly connected, and joins it if need be.
    /// </summary>
    public void OnSourcePruned(Port port, GroupKey key, IpAddress source)
    {
        if (groups.Find(key) is { } group)
        {
            foreach (var stream in streams.Of(group).Where(stream => stream.Sender == source))
            {
                stream.PrunedBy = stream.PrunedBy.Contains(port) ? stream.PrunedBy : [.. stream.PrunedBy, port];
            }

            Update(group);
        }
    }

    public void Update(Group group)
    {
        var ports = group.Subscriptions.Where(Registers).Select(each => each.Port).ToList();
        foreach (var port in ports.Union(routers.PimRouters.Select(router => router.Port)))
        {
            var wanted = routers.PimRouters.Where(router => router.Port == port)
                .SelectMany(router => Wanted(group, router))
                .ToList();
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
        where stream is { Channel: not null, IsAwaited: false } && !stream.PrunedBy.Contains(router.Port)
        where stream.Sender != IpAddress.Any && routers.KindOf(stream.Ingress) is not { SpeaksPim: true }
        let record = new SourceRecord(RecordKind.Registering, router.Mac, router.Address, TimeSpan.MaxValue)
        {
            Source = stream.Sender,
        }
        where stream.IsWantedBy([record])
        select record;
}
