using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning;

/// <summary>
/// Has each switch that a channel is pinned to subscribe to it, at the switch's <see cref="Port.IsAnchor">anchor</see>.
/// From there a pin is admitted, repaired and asked of routers like any viewer.
/// </summary>
internal sealed class Pins(
    Fabric fabric, ChannelTable channels, GroupTable groups, Segments segments, MembershipTracker membership,
    StreamTable streams)
{
    private readonly HashSet<GroupKey> pinned = [];
    private readonly HashSet<GroupKey> dirty = [];

    /// <summary>The line-up or the switches have changed.</summary>
    public void MarkAllDirty() => dirty.UnionWith(
    [
        .. pinned,
        .. channels.Configured.Where(IsPinned).Select(OwnKey).OfType<GroupKey>(),
        .. streams.All.Where(stream => stream.Group.Channels.Any(IsPinned)).Select(stream => stream.Group.Key),
    ]);

    public void OnStreamsChanged(Group group)
    {
        if (Array.Exists(group.Channels, IsPinned))
        {
            dirty.Add(group.Key);
        }
    }

    public void Update()
    {
        foreach (var key in dirty)
        {
            Update(key);
        }

        dirty.Clear();
    }

    private static bool IsPinned(Channel channel) => channel.Setting?.Pin is not null;

    /// <summary>The group that an entry is pinned on even with no sender. A range has none.</summary>
    private static GroupKey? OwnKey(Channel channel) =>
        channel.Group == IpPrefix.Of(channel.Group.Address)
            ? new(channel.Group.Address, channel.Vlan ?? default)
            : null;

    private void Update(GroupKey key)
    {
        var group = groups.Find(key);
        var isSent = group is not null && Array.Exists(streams.Of(group), stream => !stream.IsAwaited);
        var wanted = (
            from channel in channels.Find(key)
            where IsPinned(channel) && (isSent || OwnKey(channel) == key)
            from at in fabric.Switches
            where channel.Setting!.Pin!.Covers(at.Name)
            select (At: at, Source: channel.Setting!.Source ?? IpAddress.Any))
                .ToLookup(pin => pin.At, pin => pin.Source);
        var present = group?.Subscriptions.Where(each => each.Port.IsAnchor).Select(each => each.Port.Switch) ?? [];
        foreach (var at in present.Union(wanted.Select(pins => pins.Key)).ToList())
        {
            membership.Edit(segments.AnchorOf(at, key.Lan), key.Address, records =>
            {
                records.Clear();
                var lasting = new SourceRecord(RecordKind.Manual, default, IpAddress.Any, TimeSpan.MaxValue);
                records.AddRange(wanted[at].Select(source => lasting with { Source = source }));
            });
        }

        _ = wanted.Count > 0 ? pinned.Add(key) : pinned.Remove(key);
    }
}
