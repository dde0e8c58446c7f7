using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.OpenFlow;

namespace Espalier.Control.Bridging;

/// <summary>Adds a host port's entries so that only its VLANs' frames get past them, each with its tag.</summary>
internal readonly struct PortIngress(Entries entries, PortId port, PortVlans vlans)
{
    /// <summary>A port that names its VLANs takes no second tag, which could pass for the first elsewhere.</summary>
    public void DropTwoTags()
    {
        foreach (var match in vlans == PortVlans.All ? [] : Matches.TwoTags)
        {
            Add(Table.Classify, Priority.NotForwarded, match, Instructions.Drop);
        }
    }

    /// <summary>Sends frames on to be learnt. Those of an access port get their tag here.</summary>
    public void Classify(ushort priority, in Match match, uint? meter = null)
    {
        var onward = Matches.Goto(Table.Learn) with { Meter = meter };
        if (vlans.Access is { } vlan)
        {
            AddTagging(Table.Classify, priority, match, vlan, onward with { WriteMetadata = Mark.Tagged });
        }

        if (vlans is { Access: null } or { Allowed: not null })
        {
            Add(Table.Classify, (ushort)(vlans.Access is null ? priority : priority - 1), match, onward);
        }
    }

    public void Learn(in Instructions instructions) =>
        AddForEach(vlans.Named, Table.Learn, Priority.Unknown, instructions);

    /// <summary>Link-local multicast comes straight from the first table, as it came in.</summary>
    public void Flood(in Instructions instructions)
    {
        if (vlans.Access is { } vlan)
        {
            AddTagging(Table.Flood, Priority.Known, default, vlan, instructions);
            Add(Table.Flood, Priority.Known, new Match { Metadata = Mark.Tagged }.On(vlan), instructions);
        }

        AddForEach(vlans.Tagged, Table.Flood, Priority.Known, instructions);
    }

    private void AddForEach(IEnumerable<VlanId> named, byte table, ushort priority, in Instructions instructions)
    {
        if (vlans == PortVlans.All)
        {
            Add(table, priority, default, instructions);
            return;
        }

        foreach (var vlan in named)
        {
            Add(table, priority, default(Match).On(vlan), instructions);
        }
    }

    private void AddTagging(byte table, ushort priority, in Match match, VlanId vlan, in Instructions instructions)
    {
        foreach (var (entering, tagging) in match.Entering(vlan, isAccess: true))
        {
            Add(table, priority, entering, instructions with { Vlan = tagging });
        }
    }

    private void Add(byte table, ushort priority, in Match match, in Instructions instructions) =>
        entries.Add(new FlowEntry(table, priority, match with { InPort = port.Value }, instructions));
}
