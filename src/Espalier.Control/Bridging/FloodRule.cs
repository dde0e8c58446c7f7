using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.OpenFlow;

namespace Espalier.Control.Bridging;

/// <summary>
/// Copies floods to the hosts and along the spanning tree. A meter cannot stand in a group's bucket, so the ports are
/// put in tiers of like allowance, each with one pair of meters. A flood passes the tiers from the widest to the
/// narrowest, so that what one tier's meter drops has reached all the ports that have room for it.
/// </summary>
internal sealed record FloodRule(ImmutableArray<FloodTier> Tiers) : Rule
{
    public static readonly RuleKey Key = new(RuleKind.Flood);

    /// <summary>Sends a packet on to be told from ARP and DHCP, and from there to the first tier.</summary>
    public static readonly Instructions Start = new() { WriteMetadata = Mark.Flood, GotoTable = Table.Egress };

    /// <summary>
    /// The host ports that carry only some VLANs. A tier has a group for each VLAN that one of those names, and a group
    /// without them for everything else.
    /// </summary>
    public ImmutableArray<(uint Port, PortVlans Vlans)> Restricted { get; init; } = [];

    /// <summary>Whether a tier's meters are just what a port's budget allows, so that it changes nothing.</summary>
    public bool IsSetBy(int? tier, LinkBudget budget)
    {
        foreach (var each in Tiers)
        {
            if (each.Magnitude == tier)
            {
                return each.Allowances == (budget.Floods, budget.ArpAndDhcp);
            }
        }

        return false;
    }

    public bool Equals(FloodRule? other) =>
        other is not null && Tiers.SequenceEqual(other.Tiers) && Restricted.SequenceEqual(other.Restricted);

    public override int GetHashCode() => Tiers.Length;

    public override void AddEntriesTo(Entries entries)
    {
        var (flood, toCopy) = (new Match { Metadata = Mark.Flood }, Matches.Goto(Table.FirstCopy));
        entries.Add(new FlowEntry(Table.Egress, Priority.Known, flood, toCopy));
        entries.Add(
            new FlowEntry(Table.ArpAndSamples, Priority.Known, flood, toCopy with { WriteMetadata = Mark.ArpFlood }));

        // IPv4's link-local multicast has not passed its sender's meter for ARP and DHCP, whatever its UDP port.
        var linkLocal = Matches.LinkLocalV4 with { Metadata = Mark.Flood };
        entries.Add(new FlowEntry(Table.Egress, Priority.LinkLocal, linkLocal, toCopy));
        for (var index = 0; index < Tiers.Length; index++)
        {
            AddTier(entries, index);
        }
    }

    private void AddTier(Entries entries, int index)
    {
        var (tier, table) = (Tiers[index], (byte)(Table.FirstCopy + index));
        (uint? Floods, uint? ArpAndDhcp) meters = default;
        if (tier.Allowances is var (floods, arpAndDhcp))
        {
            meters = (EntryIds.TierFloodMeter(tier.Magnitude), EntryIds.TierArpMeter(tier.Magnitude));
            entries.Add(floods.Meter(meters.Floods.Value));
            entries.Add(arpAndDhcp.Meter(meters.ArpAndDhcp.Value));
        }

        void Add(ushort priority, Match match, ulong mark, uint group) => entries.Add(new FlowEntry(
            table,
            priority,
            match with { Metadata = mark },
            new Instructions
            {
                Meter = mark == Mark.Flood ? meters.Floods : meters.ArpAndDhcp,
                Group = group,
                GotoTable = index + 1 < Tiers.Length ? (byte)(table + 1) : null,
            }));

        var restricted = Restricted.RemoveAll(each => !tier.Ports.Contains(each.Port));
        var open = new GroupEntry(
            EntryIds.FloodGroup(tier.Magnitude),
            [.. restricted.Aggregate(tier.Ports, (rest, each) => rest.Without(each.Port)).InOrder()]);
        entries.Add(open);
        Add(Priority.Known, default, Mark.Flood, open.Id);
        Add(Priority.Known, default, Mark.ArpFlood, open.Id);
        foreach (var match in restricted.IsEmpty ? [] : Matches.TwoTags)
        {
            Add(Priority.NotForwarded, match, Mark.Flood, open.Id);
        }

        foreach (var ports in restricted.SelectMany(each => each.Vlans.Named, (each, vlan) => (each, vlan))
            .GroupBy(named => named.vlan, named => named.each))
        {
            var group = GroupFor(ports.Key, open, [.. ports]);
            entries.Add(group);
            Add(Priority.Vlan, default(Match).On(ports.Key), Mark.Flood, group.Id);
            Add(Priority.Vlan, default(Match).On(ports.Key), Mark.ArpFlood, group.Id);
        }
    }

    private static GroupEntry GroupFor(VlanId vlan, GroupEntry open, List<(uint Port, PortVlans Vlans)> ports) =>
        new(EntryIds.FloodGroupOn(open.Id, vlan),
        [
            .. ports.Select(each =>
                new Bucket(each.Port) { Vlan = VlanAction.Between(vlan.Value, each.Vlans.TagOf(vlan).Value) }),
            .. open.Buckets,
        ]);
}
