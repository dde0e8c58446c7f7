using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>A flow entry in a model switch, with its counters.</summary>
public sealed class ModelFlow(FlowEntry entry, TimeSpan added)
{
    private readonly FlowEntry entry = entry;

    public ref readonly FlowEntry Entry => ref entry;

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
    // From the highest priority down. Most are passed over for their protocol, which so stands in the list itself.
    private readonly List<(ushort? EthType, byte? IpProto, Subtable Subtable)> subtables = [];

    public IEnumerable<ModelFlow> Flows => subtables.SelectMany(each => each.Subtable.Flows);

    /// <summary>Returns the entry that the new one replaced, if any.</summary>
    public ModelFlow? Put(ModelFlow flow)
    {
        var subtable = Find(flow.Entry) ?? AddSubtable(flow.Entry.Priority, ShapeOf(flow.Entry.Match));
        if (subtable.Flows.Add(flow))
        {
            return null;
        }

        var replaced = subtable.Find(flow.Entry.Match)!;
        subtable.Flows.Remove(replaced);
        subtable.Flows.Add(flow);
        return replaced;
    }

    public ModelFlow? Remove(in FlowEntry entry) =>
        Find(entry) is { } subtable && subtable.Find(entry.Match) is { } flow && subtable.Flows.Remove(flow)
            ? flow
            : null;

    /// <param name="packet">The packet's headers, as an exact match on all that it has.</param>
    public ModelFlow? Lookup(in Match packet)
    {
        foreach (var (ethType, ipProto, subtable) in subtables)
        {
            if ((ethType is null || ethType == packet.EthType) && (ipProto is null || ipProto == packet.IpProto)
                && subtable.Find(Project(packet, subtable.Shape)) is { } flow)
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
        foreach (var (_, _, subtable) in subtables)
        {
            if (subtable.Priority == entry.Priority && subtable.Shape == shape)
            {
                return subtable;
            }
        }

        return null;
    }

    private Subtable AddSubtable(ushort priority, in Match shape)
    {
        var added = new Subtable(priority, shape);
        subtables.Insert(
            subtables.Count(each => each.Subtable.Priority >= priority), (shape.EthType, shape.IpProto, added));
        return added;
    }

    private sealed class Subtable
    {
        private readonly Match shape;
        private readonly HashSet<ModelFlow>.AlternateLookup<Match> byMatch;

        public Subtable(ushort priority, in Match shape)
        {
            (Priority, this.shape) = (priority, shape);
            byMatch = new HashSet<ModelFlow>(SameMatch.Instance).GetAlternateLookup<Match>();
        }

        public ushort Priority { get; }

        public ref readonly Match Shape => ref shape;

        public HashSet<ModelFlow> Flows => byMatch.Set;

        public ModelFlow? Find(in Match match) => byMatch.TryGetValue(match, out var flow) ? flow : null;
    }

    /// <summary>A dictionary would keep a second copy of every match.</summary>
    private sealed class SameMatch : IEqualityComparer<ModelFlow>, IAlternateEqualityComparer<Match, ModelFlow>
    {
        public static readonly SameMatch Instance = new();

        public bool Equals(ModelFlow? x, ModelFlow? y) => x?.Entry.Match == y?.Entry.Match;

        public bool Equals(Match alternate, ModelFlow other) => alternate == other.Entry.Match;

        public int GetHashCode(ModelFlow flow) => flow.Entry.Match.GetHashCode();

        public int GetHashCode(Match alternate) => alternate.GetHashCode();

        public ModelFlow Create(Match alternate) => throw new NotSupportedException("A match alone is no flow.");
    }
}
