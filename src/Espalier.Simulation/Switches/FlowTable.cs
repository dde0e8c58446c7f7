using System.Runtime.InteropServices;
using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>A flow entry in a model switch, with its counters.</summary>
public sealed class ModelFlow(FlowEntry entry, TimeSpan added)
{
    public FlowEntry Entry { get; } = entry;

    public TimeSpan Added { get; } = added;

    public TimeSpan LastUsed { get; set; } = added;

    public ulong Packets { get; set; }

    public ulong Bytes { get; set; }
}

/// <summary>
/// One flow table. Entries that look at the same bits of the same protocol share a hash table, so a look-up costs one
/// probe for each shape of match, however many entries there are (Srinivasan, Suri and Varghese, "Packet Classification
/// using Tuple Space Search").
/// </summary>
internal sealed class FlowTable
{
    // From the highest priority down.
    private readonly List<Subtable> subtables = [];

    public IEnumerable<ModelFlow> Flows => subtables.SelectMany(subtable => subtable.Flows.Values);

    /// <summary>Returns the entry that the new one replaced, if any.</summary>
    public ModelFlow? Put(ModelFlow flow)
    {
        var subtable = Find(flow.Entry);
        if (subtable is null)
        {
            subtable = new Subtable(flow.Entry.Priority, ShapeOf(flow.Entry.Match), []);
            subtables.Insert(subtables.Count(other => other.Priority >= subtable.Priority), subtable);
        }

        ref var place = ref CollectionsMarshal.GetValueRefOrAddDefault(subtable.Flows, flow.Entry.Match, out _);
        var replaced = place;
        place = flow;
        return replaced;
    }

    public ModelFlow? Remove(in FlowEntry entry) =>
        Find(entry) is { } subtable && subtable.Flows.Remove(entry.Match, out var removed) ? removed : null;

    /// <param name="packet">The packet's headers, as an exact match on all that it has.</param>
    public ModelFlow? Lookup(in Match packet)
    {
        foreach (var subtable in subtables)
        {
            if (subtable.MayTake(packet) && subtable.Flows.TryGetValue(Project(packet, subtable.Shape), out var flow))
            {
                return flow;
            }
        }

        return null;
    }

    private static Match ShapeOf(in Match match) => Project(
        new Match
        {
            InPort = 0,
            Metadata = 0,
            EthDst = 0,
            EthSrc = 0,
            EthType = match.EthType,
            IpProto = match.IpProto,
            VlanId = 0,
            Ipv6Src = match.Ipv6Src is null ? null : UInt128.Zero,
            Ipv6Dst = match.Ipv6Dst is null ? null : UInt128.Zero,
            Icmpv6Type = 0,
            Ipv4Src = 0,
            Ipv4Dst = 0,
            SourcePort = 0,
            DestinationPort = 0,
        },
        match);

    private static Match Project(in Match packet, in Match shape) => new()
    {
        InPort = shape.InPort is null ? null : packet.InPort,
        Metadata = shape.Metadata is null ? null : packet.Metadata,
        EthDst = shape.EthDst is null ? null : packet.EthDst,
        EthDstMask = shape.EthDstMask,
        EthSrc = shape.EthSrc is null ? null : packet.EthSrc,
        EthType = shape.EthType is null ? null : packet.EthType,
        IpProto = shape.IpProto is null ? null : packet.IpProto,
        VlanId = shape.VlanId is null ? null : packet.VlanId,
        VlanIdMask = shape.VlanIdMask,
        Ipv6Src = shape.Ipv6Src is null ? null : packet.Ipv6Src,
        Ipv6Dst = shape.Ipv6Dst is null ? null : packet.Ipv6Dst,
        Ipv6DstMask = shape.Ipv6DstMask,
        Icmpv6Type = shape.Icmpv6Type is null ? null : packet.Icmpv6Type,
        Ipv4Src = shape.Ipv4Src is null ? null : packet.Ipv4Src,
        Ipv4Dst = shape.Ipv4Dst is null ? null : packet.Ipv4Dst,
        Ipv4DstMask = shape.Ipv4DstMask,
        SourcePort = shape.SourcePort is null ? null : packet.SourcePort,
        SourcePortMask = shape.SourcePortMask,
        DestinationPort = shape.DestinationPort is null ? null : packet.DestinationPort,
    };

    private Subtable? Find(in FlowEntry entry)
    {
        var shape = ShapeOf(entry.Match);
        foreach (var subtable in subtables)
        {
            if (subtable.Priority == entry.Priority && subtable.Shape == shape)
            {
                return subtable;
            }
        }

        return null;
    }

    private sealed record Subtable(ushort Priority, Match Shape, Dictionary<Match, ModelFlow> Flows)
    {
        private readonly (ushort? EthType, byte? IpProto) protocol = (Shape.EthType, Shape.IpProto);

        public bool MayTake(in Match packet) => (protocol.EthType ?? packet.EthType) == packet.EthType
            && (protocol.IpProto ?? packet.IpProto) == packet.IpProto;
    }
}
