using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.OpenFlow;

namespace Espalier.Control.Bridging;

/// <summary>
/// Sends unreserved unicast out of a port, within its allowance. Only a route leads here, and no port has a host on a
/// VLAN that it does not carry.
/// </summary>
/// <param name="Tier">The port's flood tier. ARP and DHCP pass its meter instead, so that they get through.</param>
internal sealed record EgressRule(PortId Port, uint Slot, Allowance? Allowance, int? Tier) : Rule
{
    /// <summary>Something is reserved on the port.</summary>
    public bool IsGuarded { get; init; }

    /// <summary>
    /// Nothing passes the meter. If it has one, that is kept for streams' flows, which would go with it.
    /// </summary>
    public bool IsUnlimited { get; init; }

    public PortVlans Vlans { get; init; } = PortVlans.All;

    public override void AddEntriesTo(Entries entries)
    {
        if (Allowance is { } allowance)
        {
            entries.Add(allowance.Meter(EntryIds.EgressMeter(Slot)));
        }

        if (IsGuarded)
        {
            entries.GuardMeters.Add(EntryIds.EgressMeter(Slot));
        }

        uint? meter = Allowance is null || IsUnlimited ? null : EntryIds.EgressMeter(Slot);
        var arpMeter = meter is not null && Tier is { } tier ? EntryIds.TierArpMeter(tier) : meter;
        void Add(ushort priority, Match match, VlanAction tagging)
        {
            var output = new Instructions { Output = Port.Value, Vlan = tagging };
            entries.Add(new FlowEntry(Table.Egress, priority, match, output with { Meter = meter }));
            entries.Add(new FlowEntry(Table.ArpAndSamples, priority, match, output with { Meter = arpMeter }));
        }

        var routed = new Match { Metadata = Port.Value };
        if (Vlans.Access is { } vlan)
        {
            Add(Priority.Known, routed.On(vlan), new VlanAction(VlanOperation.Pop));
        }

        if (Vlans is { Access: null } or { Allowed: not null })
        {
            Add((ushort)(Vlans.Access is null ? Priority.Known : Priority.Known - 1), routed, default);
        }

        foreach (var stacked in Vlans == PortVlans.All ? [] : Matches.TwoTags)
        {
            entries.Add(new FlowEntry(
                Table.Egress, Priority.NotForwarded, stacked with { Metadata = Port.Value }, Instructions.Drop));
        }
    }
}
