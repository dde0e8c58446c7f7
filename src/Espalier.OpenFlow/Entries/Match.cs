namespace Espalier.OpenFlow;

/// <summary>
/// The packets that a flow entry applies to. A field that is null matches anything. Matches are equal when they select
/// the same packets, however their masks are spelled, so one that is read back equals the one that was written.
/// </summary>
/// <remarks>
/// A switch enforces prerequisites: <see cref="EthType"/> for the IP fields, and <see cref="IpProto"/> for the ports.
/// </remarks>
public readonly record struct Match
{
    /// <summary>In <see cref="VlanId"/>, the bit which says that the frame has a tag.</summary>
    public const ushort VlanPresent = 0x1000;

    internal const ushort VlanMask = 0x1FFF;
    internal const ulong MacMask = 0xFFFF_FFFF_FFFF;

    // Masks are stored inverted, so that the default is an exact match.
    private readonly ulong metadata, ethDst, ethDstIgnored, ethSrc;
    private readonly uint inPort, ipv4Src, ipv4Dst, ipv4DstIgnored;
    private readonly ushort ethType, sourcePort, sourcePortIgnored, destinationPort, vlanId, vlanIdIgnored;
    private readonly byte ipProto, icmpv6Type;
    private readonly Fields given;
    private readonly ImmutableArray<byte> otherFields;

    // These would double the size of every match, and most have none.
    private readonly Ipv6Fields? ipv6;

    [Flags]
    private enum Fields : ushort
    {
        InPort = 1,
        Metadata = 2,
        EthDst = 4,
        EthSrc = 8,
        EthType = 16,
        IpProto = 32,
        Ipv4Src = 64,
        Ipv4Dst = 128,
        SourcePort = 256,
        DestinationPort = 512,
        VlanId = 1024,
        Icmpv6Type = 2048,
    }

    public uint? InPort
    {
        get => Has(Fields.InPort) ? inPort : null;
        init => (inPort, given) = Set(Fields.InPort, value);
    }

    public ulong? Metadata
    {
        get => Has(Fields.Metadata) ? metadata : null;
        init => (metadata, given) = Set(Fields.Metadata, value);
    }

    /// <summary>The destination MAC address, in the low 48 bits.</summary>
    public ulong? EthDst
    {
        get => Has(Fields.EthDst) && EthDstMask != 0 ? ethDst & EthDstMask : null;
        init => (ethDst, given) = Set(Fields.EthDst, value);
    }

    /// <summary>The bits of <see cref="EthDst"/> that must agree: all of them, unless set.</summary>
    public ulong EthDstMask
    {
        get => ~ethDstIgnored & MacMask;
        init => ethDstIgnored = ~value;
    }

    /// <summary>The source MAC address, in the low 48 bits.</summary>
    public ulong? EthSrc
    {
        get => Has(Fields.EthSrc) ? ethSrc & MacMask : null;
        init => (ethSrc, given) = Set(Fields.EthSrc, value);
    }

    /// <summary>The outer tag's id with <see cref="VlanPresent"/>, or 0 for a frame with no tag.</summary>
    public ushort? VlanId
    {
        get => Has(Fields.VlanId) && VlanIdMask != 0 ? (ushort)(vlanId & VlanIdMask) : null;
        init => (vlanId, given) = Set(Fields.VlanId, value);
    }

    /// <summary>The bits of <see cref="VlanId"/> that must agree: all of them, unless set.</summary>
    public ushort VlanIdMask
    {
        get => (ushort)(~vlanIdIgnored & VlanMask);
        init => vlanIdIgnored = (ushort)~value;
    }

    /// <summary>The type after the outer tag, if there is one.</summary>
    public ushort? EthType
    {
        get => Has(Fields.EthType) ? ethType : null;
        init => (ethType, given) = Set(Fields.EthType, value);
    }

    public byte? IpProto
    {
        get => Has(Fields.IpProto) ? ipProto : null;
        init => (ipProto, given) = Set(Fields.IpProto, value);
    }

    public uint? Ipv4Src
    {
        get => Has(Fields.Ipv4Src) ? ipv4Src : null;
        init => (ipv4Src, given) = Set(Fields.Ipv4Src, value);
    }

    public uint? Ipv4Dst
    {
        get => Has(Fields.Ipv4Dst) && Ipv4DstMask != 0 ? ipv4Dst & Ipv4DstMask : null;
        init => (ipv4Dst, given) = Set(Fields.Ipv4Dst, value);
    }

    /// <summary>The bits of <see cref="Ipv4Dst"/> that must agree: all of them, unless set.</summary>
    public uint Ipv4DstMask
    {
        get => ~ipv4DstIgnored;
        init => ipv4DstIgnored = ~value;
    }

    public UInt128? Ipv6Src
    {
        get => ipv6?.Source;
        init => ipv6 = value == Ipv6Src ? ipv6 : (ipv6 ?? Ipv6Fields.None) with { Source = value };
    }

    public UInt128? Ipv6Dst
    {
        get => ipv6 is not null && Ipv6DstMask != 0 ? ipv6.Destination & Ipv6DstMask : null;
        init => ipv6 = value == ipv6?.Destination ? ipv6 : (ipv6 ?? Ipv6Fields.None) with { Destination = value };
    }

    /// <summary>The bits of <see cref="Ipv6Dst"/> that must agree: all of them, unless set.</summary>
    public UInt128 Ipv6DstMask
    {
        get => ipv6?.Mask ?? UInt128.MaxValue;
        init => ipv6 = value == Ipv6DstMask ? ipv6 : (ipv6 ?? Ipv6Fields.None) with { Mask = value };
    }

    public byte? Icmpv6Type
    {
        get => Has(Fields.Icmpv6Type) ? icmpv6Type : null;
        init => (icmpv6Type, given) = Set(Fields.Icmpv6Type, value);
    }

    /// <summary>The TCP or UDP source port, as <see cref="IpProto"/> says.</summary>
    public ushort? SourcePort
    {
        get => Has(Fields.SourcePort) && SourcePortMask != 0 ? (ushort)(sourcePort & SourcePortMask) : null;
        init => (sourcePort, given) = Set(Fields.SourcePort, value);
    }

    /// <summary>The bits of <see cref="SourcePort"/> that must agree: all of them, unless set.</summary>
    public ushort SourcePortMask
    {
        get => (ushort)~sourcePortIgnored;
        init => sourcePortIgnored = (ushort)~value;
    }

    /// <summary>The TCP or UDP destination port, as <see cref="IpProto"/> says.</summary>
    public ushort? DestinationPort
    {
        get => Has(Fields.DestinationPort) ? destinationPort : null;
        init => (destinationPort, given) = Set(Fields.DestinationPort, value);
    }

    /// <summary>
    /// The OXM fields that have no property here, as they came. They are written out again, so that an entry made by
    /// someone else can be deleted strictly.
    /// </summary>
    public ImmutableArray<byte> OtherFields
    {
        get => otherFields.IsDefault ? [] : otherFields;
        init => otherFields = value;
    }

    public bool Equals(Match other) =>
        Ipv4Dst == other.Ipv4Dst && InPort == other.InPort && EthDst == other.EthDst && Ipv4Src == other.Ipv4Src
        && Metadata == other.Metadata && EthSrc == other.EthSrc && EthType == other.EthType && IpProto == other.IpProto
        && SourcePort == other.SourcePort && DestinationPort == other.DestinationPort
        && (EthDstMask == other.EthDstMask || EthDst is null)
        && (Ipv4DstMask == other.Ipv4DstMask || Ipv4Dst is null)
        && (SourcePortMask == other.SourcePortMask || SourcePort is null)
        && VlanId == other.VlanId && (VlanIdMask == other.VlanIdMask || VlanId is null)
        && Icmpv6Type == other.Icmpv6Type
        && (ReferenceEquals(ipv6, other.ipv6) || (Ipv6Src == other.Ipv6Src && Ipv6Dst == other.Ipv6Dst
            && (Ipv6DstMask == other.Ipv6DstMask || Ipv6Dst is null)))
        && OtherFields.AsSpan().SequenceEqual(other.OtherFields.AsSpan());

    public override int GetHashCode() => HashCode.Combine(
        inPort,
        metadata,
        EthDst ?? 0,
        EthSrc ?? 0,
        ipv4Src ^ (uint)(Ipv6Src?.GetHashCode() ?? 0),
        Ipv4Dst ?? (uint)(Ipv6Dst?.GetHashCode() ?? 0),
        ((long)(VlanId ?? 0) << 32) | (uint)((icmpv6Type << 24) | (ethType << 8) | ipProto),
        ((SourcePort ?? 0) << 16) | destinationPort);

    /// <summary>The match as <c>ovs-ofctl</c> reads it.</summary>
    public override string ToString() => FlowText.Join(
        FlowText.Field("in_port", InPort, PortNumber.Name),
        FlowText.Field("metadata", Metadata, value => $"0x{value:x}"),
        FlowText.Field("dl_dst", EthDst, FlowText.Mac, EthDstMask, MacMask),
        FlowText.Field("dl_src", EthSrc, FlowText.Mac),
        FlowText.Field("vlan_tci", VlanId, value => $"0x{value:x4}", VlanIdMask),
        FlowText.Field("dl_type", EthType, value => $"0x{value:x4}"),
        FlowText.Field("nw_proto", IpProto, value => $"{value}"),
        FlowText.Field("nw_src", Ipv4Src, FlowText.Ip),
        FlowText.Field("nw_dst", Ipv4Dst, FlowText.Ip, Ipv4DstMask, uint.MaxValue),
        FlowText.Field("ipv6_src", Ipv6Src, Ipv6Text),
        FlowText.Field("ipv6_dst", Ipv6Dst, Ipv6Text, Ipv6DstMask, UInt128.MaxValue),
        FlowText.Field("icmpv6_type", Icmpv6Type, value => $"{value}"),
        FlowText.Field("tp_src", SourcePort, value => $"{value}", SourcePortMask, ushort.MaxValue),
        FlowText.Field("tp_dst", DestinationPort, value => $"{value}"),
        OtherFields.IsEmpty ? null : $"oxm={Convert.ToHexStringLower(OtherFields.AsSpan())}");

    private static string Ipv6Text(UInt128 address) =>
        new System.Net.IPAddress(Convert.FromHexString($"{address:x32}")).ToString();

    private bool Has(Fields field) => (given & field) != 0;

    private (T, Fields) Set<T>(Fields field, T? value)
        where T : struct => (value.GetValueOrDefault(), value.HasValue ? given | field : given & ~field);

    private sealed record Ipv6Fields(UInt128? Source, UInt128? Destination, UInt128 Mask)
    {
        public static readonly Ipv6Fields None = new(null, null, UInt128.MaxValue);
    }
}
