using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Bridging;

/// <summary>The matches and instructions that several rules share.</summary>
internal static class Matches
{
    public static readonly Match Lldp = new() { EthType = EthernetFrame.Lldp };

    /// <summary>IGMP; MLD's query, its two reports and its done; and multicast router discovery.</summary>
    public static readonly ImmutableArray<Match> Membership =
    [
        new() { EthType = EthernetFrame.Ipv4, IpProto = IpPacket.Igmp },
        Icmpv6(IgmpQuery.MldType),
        Icmpv6(IgmpReport.MldVersion1),
        Icmpv6(IgmpReport.MldDone),
        Icmpv6(IgmpReport.MldVersion2),
        Icmpv6(RouterDiscovery.FirstIcmpv6Type + (byte)RouterMessage.Solicitation),
        new Match { IpProto = IpPacket.Icmpv6 }.Between(null, RouterDiscovery.AllSnoopers(isV6: true)),
    ];

    public static readonly ImmutableArray<Match> Multicast = [To(0xE000_0000, 0xF000_0000), ToV6(0xFF00, 0xFF00)];

    public static readonly Match LinkLocalV4 = To(0xE000_0000, 0xFFFF_FF00);

    /// <summary>224.0.0.0/24, and IPv6's scopes 0, 1 and 2.</summary>
    public static readonly ImmutableArray<Match> LinkLocal = [LinkLocalV4, ToV6(0xFF00, 0xFF0E), ToV6(0xFF02, 0xFF0F)];

    public static readonly ImmutableArray<Match> Pim =
    [
        To(0xE000_000D, uint.MaxValue) with { IpProto = IpPacket.Pim },
        new() { EthType = EthernetFrame.Ipv6, IpProto = IpPacket.Pim, Ipv6Dst = new UInt128(0xFF02UL << 48, 0xD) },
    ];

    public static readonly Match Broadcast = new() { EthDst = 0x0100_0000_0000, EthDstMask = 0x0100_0000_0000 };
    public static readonly ImmutableArray<Match> ArpAndDhcp =
        [new() { EthType = EthernetFrame.Arp }, ToUdpPort(67), ToUdpPort(68)];

    /// <summary>What does the work of ARP and DHCP in IPv6, and shares their meters.</summary>
    public static readonly ImmutableArray<Match> NeighboursAndDhcpv6 =
    [
        Icmpv6(NeighbourDiscovery.RouterSolicitation),
        Icmpv6(NeighbourDiscovery.RouterAdvertisement),
        Icmpv6(NeighbourDiscovery.Solicitation),
        Icmpv6(NeighbourDiscovery.Advertisement),
        ToUdpPort(546) with { EthType = EthernetFrame.Ipv6 },
        ToUdpPort(547) with { EthType = EthernetFrame.Ipv6 },
    ];

    /// <summary>A relay's messages to the DHCPv6 servers of the site (RFC 8415, section 7.1).</summary>
    public static readonly Match ToDhcpv6Servers = ToUdpPort(547).Between(null, IpAddress.Parse("ff05::1:3"));

    /// <summary>A switch reads one tag, and takes a second for the frame's type.</summary>
    public static readonly ImmutableArray<Match> TwoTags =
        [new() { EthType = EthernetFrame.VlanTag }, new() { EthType = EthernetFrame.ServiceTag }];

    /// <summary>
    /// What stays on its link: the reserved addresses of IEEE 802.1Q, table 8-1, and MAC control and the slow protocols
    /// to any address.
    /// </summary>
    public static readonly ImmutableArray<Match> NotForwarded =
    [
        new() { EthDst = 0x0180_C200_0000, EthDstMask = 0xFFFF_FFFF_FFF0 },
        new() { EthType = 0x8808 },
        new() { EthType = 0x8809 },
    ];

    public static readonly Instructions ToController = new() { Output = PortNumber.Controller };

    public static Instructions Goto(byte table) => new() { GotoTable = table };

    private static Match ToUdpPort(ushort port) =>
        new() { EthType = EthernetFrame.Ipv4, IpProto = IpPacket.Udp, DestinationPort = port };

    private static Match Icmpv6(byte type) =>
        new() { EthType = EthernetFrame.Ipv6, IpProto = IpPacket.Icmpv6, Icmpv6Type = type };

    /// <summary>Matches on the first 16 bits of the destination.</summary>
    private static Match ToV6(ushort first, ushort mask) =>
        new() { EthType = EthernetFrame.Ipv6, Ipv6Dst = (UInt128)first << 112, Ipv6DstMask = (UInt128)mask << 112 };

    private static Match To(uint address, uint mask) =>
        new() { EthType = EthernetFrame.Ipv4, Ipv4Dst = address, Ipv4DstMask = mask };
}

/// <summary>What every switch has, whatever its ports.</summary>
internal sealed record BaseRule(MacAddress Mirror) : Rule
{
    public static readonly RuleKey Key = new(RuleKind.Base);

    /// <summary>
    /// Sends probes to the controller. It is the one entry that is written before the tables have been read.
    /// </summary>
    public static readonly FlowEntry Discovery =
        new(Table.Classify, Priority.Discovery - 1, Matches.Lldp, Matches.ToController) { Cookie = Key.Cookie };

    public override void AddEntriesTo(Entries entries)
    {
        entries.Add(Discovery);
        var back = new Instructions { Output = PortNumber.InPort };
        entries.Add(new FlowEntry(Table.Classify, Priority.Mirror, Matches.Lldp with { EthDst = Mirror.Value }, back));
        foreach (var match in Matches.NotForwarded)
        {
            entries.Add(new FlowEntry(Table.Classify, Priority.NotForwarded, match, Instructions.Drop));
        }

        // No host may put its packets on a detour, and a label that has lost its way must reach no host.
        entries.Add(new FlowEntry(Table.Classify, Priority.NotForwarded, Labels.Any, Instructions.Drop));
        entries.Add(Table.Classify, Priority.LinkLocal, Matches.LinkLocal, Matches.Goto(Table.Flood));
        entries.Add(Table.Classify, Priority.NewSender - 1, Matches.Multicast, Instructions.Drop);
        entries.Add(new FlowEntry(Table.Forward, Priority.Broadcast, Matches.Broadcast, Matches.Goto(Table.Flood)));
        entries.Add(new FlowEntry(Table.Forward, Priority.Unknown - 1, default, Matches.ToController));
        entries.Add(
            new FlowEntry(Table.Classify, Priority.LinkLocal, Matches.ToDhcpv6Servers, Matches.Goto(Table.Flood)));
        foreach (var match in Matches.ArpAndDhcp.Concat(Matches.NeighboursAndDhcpv6))
        {
            entries.Add(new FlowEntry(Table.Egress, Priority.ArpAndDhcp, match, Matches.Goto(Table.ArpAndSamples)));
        }
    }
}

/// <summary>
/// Takes in what hosts send. Where the switch has meters, they limit its packet-ins, ARP and DHCP.
/// </summary>
internal sealed record HostPortRule(PortId Port, uint Slot, HostAllowances? Caps) : Rule
{
    public PortVlans Vlans { get; init; } = PortVlans.All;

    public override void AddEntriesTo(Entries entries)
    {
        var (control, arp) = (EntryIds.ControlMeter(Slot), EntryIds.ArpMeter(Slot));
        var ingress = new PortIngress(entries, Port, Vlans);
        if (Caps is var (packetIns, arpAndDhcp))
        {
            entries.Add(new MeterEntry(control, (uint)packetIns, (uint)packetIns, MeterUnit.Packets));
            entries.Add(arpAndDhcp.Meter(arp));
            foreach (var match in Matches.ArpAndDhcp)
            {
                ingress.Classify(Priority.ArpAndDhcp, match, arp);
            }
        }

        foreach (var match in Matches.NeighboursAndDhcpv6)
        {
            ingress.Classify(Priority.Neighbours, match, Caps is null ? null : arp);
        }

        void Add(byte table, ushort priority, Match match, Instructions instructions) =>
            entries.Add(new FlowEntry(table, priority, match with { InPort = Port.Value }, instructions));

        var toController = Matches.ToController with { Meter = Caps is null ? null : control };
        Add(Table.Classify, Priority.Discovery, Matches.Lldp, toController);
        entries.Add(Table.Classify, Priority.Igmp, Matches.Membership, toController, Port);
        entries.Add(Table.Classify, Priority.Igmp, Matches.Pim, toController with { GotoTable = Table.Flood }, Port);
        entries.Add(Table.Classify, Priority.NewSender, Matches.Multicast, toController, Port);
        ingress.DropTwoTags();
        ingress.Classify(Priority.Known, default);
        ingress.Learn(toController with { GotoTable = Table.Forward });
        Add(Table.Forward, Priority.Unknown, default, toController);
        ingress.Flood(FloodRule.Start);

        // ARP and DHCP leave by this table too, and their entries come first.
        Add(Table.ArpAndSamples, Priority.Unknown, default, toController with { GotoTable = Table.FirstCopy });
    }
}

/// <summary>Takes in what another switch sends. Broadcasts are accepted only on the spanning tree.</summary>
internal sealed record InterSwitchPortRule(PortId Port, bool Floods) : Rule
{
    public override void AddEntriesTo(Entries entries)
    {
        var match = new Match { InPort = Port.Value };
        entries.Add(Table.Classify, Priority.Igmp, Matches.Membership, Instructions.Drop, Port);
        entries.Add(new FlowEntry(Table.Classify, Priority.Known, match, Matches.Goto(Table.Forward)));
        if (Floods)
        {
            entries.Add(new FlowEntry(Table.Flood, Priority.Known, match, FloodRule.Start));
        }
    }
}
