using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>The flow tables, in the order that a packet meets them.</summary>
internal static class Table
{
    /// <summary>Forwards what is reserved, sends control packets to the controller, and the rest on.</summary>
    public const byte Classify = 0;
    public const byte Learn = 1;
    public const byte Forward = 2;
    public const byte Flood = 3;

    /// <summary>Holds unreserved traffic to what is left of its output port.</summary>
    public const byte Egress = 4;

    /// <summary>
    /// Stands in for <see cref="Egress"/> for ARP and DHCP, by their metadata. By a packet's input port, it sends the
    /// controller a copy of a trickle's packet. No packet is both.
    /// </summary>
    public const byte ArpAndSamples = 5;

    /// <summary>Each table from this to <see cref="LastCopy"/> makes copies that need a meter of their own.</summary>
    public const byte FirstCopy = 6;

    /// <summary>Open vSwitch keeps the next table for itself.</summary>
    public const byte LastCopy = 253;

    /// <summary>Whether a flow matches only on the fields that its table is declared to have.</summary>
    public static bool Declares(in FlowEntry flow) => (FieldsOf(flow.Match) & ~FieldsOf(flow.Table)) == 0;

    private static Fields FieldsOf(byte table) => table switch
    {
        Classify => ~Fields.Metadata,
        Learn => Fields.InPort | Fields.EthSrc | Fields.Vlan | Fields.Metadata,
        Forward => Fields.InPort | Fields.EthDst | Fields.Vlan,
        Flood or ArpAndSamples => Fields.InPort | Fields.Vlan | Fields.Metadata,
        Egress => Fields.Metadata | Fields.Vlan | Fields.EthType | Fields.IpDst | Fields.Transport,
        _ => Fields.Metadata | Fields.Vlan | Fields.EthType,
    };

    private static Fields FieldsOf(in Match match) =>
        (match.InPort is null ? 0 : Fields.InPort)
        | (match.Metadata is null ? 0 : Fields.Metadata)
        | (match.EthSrc is null ? 0 : Fields.EthSrc)
        | (match.EthDst is null ? 0 : Fields.EthDst)
        | (match.VlanId is null ? 0 : Fields.Vlan)
        | (match.EthType is null ? 0 : Fields.EthType)
        | (match is { Ipv4Src: null, Ipv6Src: null } ? 0 : Fields.IpSrc)
        | (match is { Ipv4Dst: null, Ipv6Dst: null } ? 0 : Fields.IpDst)
        | (match.IpProto is null ? 0 : Fields.Transport);

    /// <summary>The transport is the protocol, with its ports or its type of ICMPv6.</summary>
    [Flags]
    private enum Fields
    {
        InPort = 1,
        Metadata = 2,
        EthSrc = 4,
        EthDst = 8,
        Vlan = 16,
        EthType = 32,
        IpSrc = 64,
        IpDst = 128,
        Transport = 256,
    }
}

/// <summary>What a packet's metadata says, where it is not the number of the port to leave by.</summary>
internal static class Mark
{
    public const ulong Flood = 0xFFFF_FFFC;

    /// <summary>A flood of ARP or DHCP, or of their IPv6 forms.</summary>
    public const ulong ArpFlood = 1UL << 32;

    /// <summary>Its tag is that of its access port, and not one that a host sent.</summary>
    public const ulong Tagged = 2UL << 32;
}

/// <summary>The priorities of entries. Where there is an entry for all ports too, it is one lower.</summary>
internal static class Priority
{
    public const ushort Mirror = 1001;
    public const ushort Discovery = 1000;
    public const ushort LabelledStream = 970;

    /// <summary>Packets with one of the <see cref="Labels"/>. Reservations take this and the four above it.</summary>
    public const ushort Labelled = 960;
    public const ushort NotForwarded = 950;
    public const ushort Igmp = 900;
    public const ushort Stream = 800;

    /// <summary>Reservations take this and the four above it.</summary>
    public const ushort Reserved = 700;

    /// <summary>Neighbour discovery and DHCPv6, much of which is link-local multicast.</summary>
    public const ushort Neighbours = 510;
    public const ushort LinkLocal = 500;
    public const ushort NewSender = 400;
    public const ushort ArpAndDhcp = 110;
    public const ushort Vlan = 105;
    public const ushort Known = 100;
    public const ushort Broadcast = 50;
    public const ushort Unknown = 1;
}
