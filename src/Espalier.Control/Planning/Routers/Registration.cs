using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Routers;

/// <summary>
/// Makes every PIM router a viewer of the senders on its LAN, since none sends a Join for a source that is directly
/// connected. The designated router needs their packets in order to register them, and any other may have viewers.
/// </summary>
internal sealed class Registration(
    GroupTable groups, RouterPorts routers, MembershipTracker membership, StreamTable streams)
{
    /// <summary>
    /// A router that joins or prunes a source does not take it for directly connected, so its word holds from then on.
    /// </summary>
    public void OnSourceSignalled(Segment by, GroupKey key, IpAddress source)
    {
        if (groups.Find(key) is { } group)
        {
            foreach (var stream in streams.Of(group).Where(stream => stream.Sender == source))
            {
                stream.Source.OnSignalled(by);
            }

            Update(group);
        }
    }

    public void Update(Group group)
    {
        var present = routers.PimRouters.Where(router => router.Segment.Lan == group.Key.Lan).ToList();
        var segments = group.Subscriptions.Where(Registers).Select(each => each.Segment)
            .Union(present.Select(router => router.Segment));

        // Where a join would be for another VLAN's group, this one cannot be had.
        foreach (var segment in segments.Where(each => membership.KeyOf(each, group.Address) == group.Key).ToList())
        {
            var wanted = present.Where(router => router.Segment == segment)
                .SelectMany(router => Wanted(group, segment, router.Station))
                .ToList();
            membership.Edit(segment, group.Address, records =>
            {
                records.RemoveAll(each => each.Kind == RecordKind.Registering);
                records.AddRange(wanted);
            });
        }
    }

    private static bool Registers(Subscription subscription) =>
        subscription.Records.ToArray().Any(each => each.Kind == RecordKind.Registering);

    private IEnumerable<SourceRecord> Wanted(Group of, Segment segment, Station router) =>
        from stream in streams.Of(of)
        where stream is { Channel: not null, IsAwaited: false, Sender.IsUnspecified: false }
        where !stream.Source.SignalledBy.Contains(segment)
        where stream.Key.UplinkAmong(routers) is not { } source || !routers.KindOf(source)!.Value.SpeaksPim
        let record = new SourceRecord(RecordKind.Registering, router.Mac, router.Address, TimeSpan.MaxValue)
        {
            Source = stream.Sender,
        }
        where stream.Source.IsWantedBy([record])
        select record;
}
