using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.OpenFlow;

namespace Espalier.Control.Bridging;

/// <summary>Says that a host is known on its port. The switch tells us when it has been silent for long.</summary>
internal sealed record HostRule(HostKey Host, PortId Port) : Rule
{
    public const ushort IdleSeconds = 300;

    public override void AddEntriesTo(Entries entries)
    {
        var match = new Match { InPort = Port.Value, EthSrc = Host.Mac.Value }.On(Host.Vlan);
        var flow = new FlowEntry(Table.Learn, Priority.Known, match, Matches.Goto(Table.Forward));
        entries.Add(flow with { IdleTimeout = IdleSeconds, NotifyOnRemoval = true });
    }
}

/// <summary>Chooses the port towards a host.</summary>
internal sealed record RouteRule(MacAddress Mac, VlanId Vlan, PortId Port) : Rule
{
    public override void AddEntriesTo(Entries entries)
    {
        entries.Add(new FlowEntry(
            Table.Forward,
            Priority.Known,
            new Match { EthDst = Mac.Value }.On(Vlan),
            new Instructions { WriteMetadata = Port.Value, GotoTable = Table.Egress }));
    }
}
