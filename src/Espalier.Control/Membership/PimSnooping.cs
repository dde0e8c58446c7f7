using Espalier.Control.Lineup;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>
/// Makes a router's port a viewer of what its PIM Joins ask for (RFC 8220). The switches flood the messages as well, so
/// routers on different ports are neighbours as on any LAN.
/// </summary>
internal sealed class PimSnooping(
    Timers timers,
    ActiveConfiguration settings,
    DiscardLog discards,
    Segments segments,
    GroupTable groups,
    RouterPorts routers,
    MembershipTracker membership)
{
    private readonly IdTable<TokenBucket> buckets = new();

    /// <summary>The router on a port has joined or pruned one source of a group.</summary>
    public event Action<Segment, GroupKey, IpAddress>? SourceSignalled;

    public void Receive(in Station from, in IpPacket packet)
    {
        if (Read(from, packet) is { } cause)
        {
            discards.Add(from, cause);
        }
    }

    private static int IndexOf(List<SourceRecord> records, MacAddress router, IpAddress source) =>
        records.FindIndex(each => each.Kind == RecordKind.Joined && each.Mac == router && each.Source == source);

    private static bool IsUsable(PimEntry entry, int addressSize) =>
        entry.Group is { IsMulticast: true, IsLinkLocalMulticast: false }
        && entry.Group.Size == addressSize && entry.GroupLength == 8 * addressSize
        && (entry.Tree == PimTree.Source
            ? !entry.Source.IsUnspecified && entry.Source.Size == addressSize
            : !entry.Group.IsSourceSpecific);

    private static void Apply(List<SourceRecord> records, in SourceRecord joined, PimEntry entry)
    {
        var source = entry.Tree == PimTree.Source ? entry.Source : IpAddress.Any;
        var index = IndexOf(records, joined.Mac, source);
        if (entry.Tree == PimTree.SourceOnShared)
        {
            if (index >= 0)
            {
                var others = records[index].Excluded.Except([entry.Source]);
                records[index] =
                    records[index] with { Excluded = entry.IsJoin ? [.. others] : [.. others, entry.Source] };
            }

            return;
        }

        if (index >= 0)
        {
            records.RemoveAt(index);
        }

        if (entry.IsJoin)
        {
            records.Add(joined with { Source = source });
        }
        else
        {
            records.RemoveAll(
                each => each.Kind == RecordKind.Inherited && (source == IpAddress.Any || each.Source == source));
        }
    }

    private DiscardCause? Read(in Station from, in IpPacket packet)
    {
        if (!buckets[from.Port.Index].TryTake(timers.Now, settings.Current.Limits.ReportsPerSecond))
        {
            return DiscardCause.ReportLimit;
        }

        if (segments.Open(from, packet.IsV6, out var refusal) is not { } on)
        {
            return refusal;
        }

        if (!PimPacket.TryRead(packet, out var pim))
        {
            return PimPacket.HasHeader(packet) ? DiscardCause.Checksum : DiscardCause.Malformed;
        }

        return pim.Type switch
        {
            PimType.Hello when PimHello.TryRead(pim, out var hello) => OnHello(on, from, hello),
            PimType.JoinPrune when PimJoinPrune.TryRead(pim, out var message) => OnJoinPrune(on, from, message),
            PimType.Hello or PimType.JoinPrune => DiscardCause.Malformed,
            _ => DiscardCause.OtherPim,
        };
    }

    private DiscardCause? OnHello(Segment on, Station from, PimHello hello)
    {
        if (!routers.OnHello(on, from, hello))
        {
            return DiscardCause.NotARouterPort;
        }

        foreach (var subscription in hello.HoldTime > TimeSpan.Zero ? [] : groups.SubscriptionsOf(on).ToList())
        {
            membership.Edit(on, subscription.Group.Address, records =>
                records.RemoveAll(each => each.Kind == RecordKind.Joined && each.Mac == from.Mac));
        }

        return null;
    }

    private DiscardCause? OnJoinPrune(Segment on, Station from, PimJoinPrune message)
    {
        if (!routers.OnJoinPrune(on))
        {
            return DiscardCause.NotARouterPort;
        }

        // Between two routers behind one port, the stream does not cross our network.
        if (routers.HasNeighbour(on, message.Upstream))
        {
            return DiscardCause.OtherPim;
        }

        var joined = new SourceRecord(RecordKind.Joined, from.Mac, from.Address, timers.Now + message.HoldTime);
        var usable = message.Entries.ToLookup(entry => IsUsable(entry, from.Address.Size));
        DiscardCause? cause = usable[false].Any() ? DiscardCause.InvalidRecord : null;
        foreach (var entries in usable[true].GroupBy(entry => entry.Group))
        {
            // A (*,G) Join clears the exclusions, and the prunes that follow it in the message bring them back.
            cause = membership.Edit(on, entries.Key, records =>
                entries.ToList().ForEach(entry => Apply(records, joined, entry))) ?? cause;
            foreach (var entry in entries)
            {
                if (entry is { IsJoin: true, Tree: not PimTree.SourceOnShared })
                {
                    RefreshSuppressed(
                        on.Lan, entries.Key, entry.Tree == PimTree.Source ? entry.Source : IpAddress.Any, joined);
                }

                if (entry.Tree == PimTree.Source)
                {
                    SourceSignalled?.Invoke(on, membership.KeyOf(on, entries.Key), entry.Source);
                }
            }
        }

        return cause;
    }

    /// <summary>
    /// A router that hears another's Join holds back its own (RFC 7761, section 4.5.4). So one Join keeps up the same
    /// state of every router that is still alive.
    /// </summary>
    private void RefreshSuppressed(Lan lan, IpAddress group, IpAddress source, SourceRecord joined)
    {
        foreach (var segment in routers.On(lan))
        {
            membership.Edit(segment, group, records =>
            {
                for (var index = 0; index < records.Count; index++)
                {
                    if (records[index] is { Kind: RecordKind.Joined } each && each.Source == source
                        && each.Expires < joined.Expires && routers.HasNeighbour(segment, each.Host))
                    {
                        records[index] = each with { Expires = joined.Expires };
                    }
                }
            });
        }
    }
}
