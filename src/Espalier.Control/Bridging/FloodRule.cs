using Espalier.Control.Southbound;
using Espalier.OpenFlow;

namespace Espalier.Control.Bridging;

/// <summary>
/// Copies floods to the hosts and along the spanning tree. A meter cannot stand in a group's bucket, so the ports are
/// put in tiers of like speed, each with one group and one pair of meters. A flood passes the tiers from the fastest to
/// the slowest, so that what a slow tier's meter drops has reached the faster ports already.
/// </summary>
internal sealed record FloodRule(ImmutableArray<FloodTier> Tiers) : Rule
{
    public static readonly RuleKey Key = new(RuleKind.Flood);

    /// <summary>Sends a packet on to the first tier.</summary>
    public static readonly Instructions Start = new() { WriteMetadata = PortNumber.All, GotoTable = Table.FirstCopy };

    public bool Equals(FloodRule? other) => other is not null && Tiers.SequenceEqual(other.Tiers);

    public override int GetHashCode() => Tiers.Length;

    public override void AddEntriesTo(Entries entries)
    {
        foreach (var (index, tier) in Tiers.Index())
        {
            var table = (byte)(Table.FirstCopy + index);
            var copy = new Instructions
            {
                Group = EntryIds.FloodGroup(tier.Magnitude),
                GotoTable = index + 1 < Tiers.Length ? (byte)(table + 1) : null,
            };
            void Add(ushort priority, Match match, uint? meter) => entries.Add(
                new FlowEntry(table, priority, match with { Metadata = PortNumber.All }, copy with { Meter = meter }));

            entries.Add(new GroupEntry(EntryIds.FloodGroup(tier.Magnitude), tier.Ports.InOrder()));
            if (tier.Allowances is not var (floods, arpAndDhcp))
            {
                Add(Priority.Known, default, null);
                continue;
            }

            entries.Add(floods.Meter(EntryIds.TierFloodMeter(tier.Magnitude)));
            entries.Add(arpAndDhcp.Meter(EntryIds.TierArpMeter(tier.Magnitude)));
            Add(Priority.Known, default, EntryIds.TierFloodMeter(tier.Magnitude));
            foreach (var match in Matches.ArpAndDhcp)
            {
                // Link-local multicast has not passed its sender's meter for ARP and DHCP, whatever its UDP port.
                var broadcast = match.IpProto is null ? match : match with { Ipv4Dst = uint.MaxValue };
                Add(Priority.ArpAndDhcp, broadcast, EntryIds.TierArpMeter(tier.Magnitude));
            }
        }
    }
}
