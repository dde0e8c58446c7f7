using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.OpenFlow;

namespace Espalier.Control.Bridging;

/// <summary>Drops all that comes in by a port, but for what shows whether its loop is still there.</summary>
/// <param name="CheckSource">The address of the port's own loop checks.</param>
/// <param name="PacketIns">Packets a second; null on a switch without meters.</param>
internal sealed record BlockedPortRule(PortId Port, uint Slot, MacAddress CheckSource, int? PacketIns) : Rule
{
    public override void AddEntriesTo(Entries entries)
    {
        var (all, toController) = (new Match { InPort = Port.Value }, Matches.ToController);
        if (PacketIns is { } limit)
        {
            entries.Add(new MeterEntry(EntryIds.ControlMeter(Slot), (uint)limit, (uint)limit, MeterUnit.Packets));
            toController = toController with { Meter = EntryIds.ControlMeter(Slot) };
        }

        var check = all with { EthType = EthernetFrame.Arp, EthSrc = CheckSource.Value };
        entries.Add(new FlowEntry(Table.Classify, Priority.Discovery, check, toController));
        entries.Add(new FlowEntry(
            Table.Classify, Priority.Discovery, Matches.Lldp with { InPort = Port.Value }, toController));
        entries.Add(new FlowEntry(Table.Classify, Priority.NotForwarded, all, Instructions.Drop));
    }
}
