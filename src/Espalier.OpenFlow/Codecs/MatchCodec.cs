namespace Espalier.OpenFlow.Codecs;

/// <summary>Reads and writes <c>ofp_match</c> and its OXM fields (OpenFlow 1.3, section 7.2.3).</summary>
internal static class MatchCodec
{
    // A field's header is its class, its number, a bit for "has a mask", and its length.
    public const uint InPort = 0x8000_0004;
    public const uint Metadata = 0x8000_0408;
    private const uint EthDst = 0x8000_0606;
    private const uint EthDstMasked = 0x8000_070C;
    private const uint EthSrc = 0x8000_0806;
    private const uint EthType = 0x8000_0A02;
    private const uint VlanVid = 0x8000_0C02;
    private const uint VlanVidMasked = 0x8000_0D04;
    private const uint IpProto = 0x8000_1401;
    private const uint Ipv4Src = 0x8000_1604;
    private const uint Ipv4Dst = 0x8000_1804;
    private const uint Ipv4DstMasked = 0x8000_1908;
    private const uint TcpSrc = 0x8000_1A02;
    private const uint TcpSrcMasked = 0x8000_1B04;
    private const uint TcpDst = 0x8000_1C02;
    private const uint UdpSrc = 0x8000_1E02;
    private const uint UdpSrcMasked = 0x8000_1F04;
    private const uint UdpDst = 0x8000_2002;
    private const uint Ipv6Src = 0x8000_3410;
    private const uint Ipv6Dst = 0x8000_3610;
    private const uint Ipv6DstMasked = 0x8000_3720;
    private const uint Icmpv6Type = 0x8000_3A01;

    private const ushort Extensible = 1;
    private const byte Tcp = 6;
    private const byte Udp = 17;

    /// <summary>No less than the length of the match on the wire.</summary>
    public static int MaxSize(in Match match) => 176 + match.OtherFields.Length;

    /// <summary>Fields go out in the order of their numbers, which puts each after its prerequisites.</summary>
    public static void Write(ref FrameWriter frame, in Match match)
    {
        var start = frame.Position;
        var udp = match.IpProto == Udp;
        frame.U16(Extensible);
        frame.U16(0);
        WriteField(ref frame, InPort, match.InPort);
        WriteField(ref frame, Metadata, match.Metadata);
        WriteField(ref frame, EthDst, match.EthDst, match.EthDstMask);
        WriteField(ref frame, EthSrc, match.EthSrc);
        WriteField(ref frame, EthType, match.EthType);
        var vlanMask = match.VlanIdMask == Match.VlanMask ? ulong.MaxValue : match.VlanIdMask;
        WriteField(ref frame, VlanVid, match.VlanId, vlanMask);
        WriteField(ref frame, IpProto, match.IpProto);
        WriteField(ref frame, Ipv4Src, match.Ipv4Src);
        WriteField(ref frame, Ipv4Dst, match.Ipv4Dst, match.Ipv4DstMask);
        WriteField(ref frame, udp ? UdpSrc : TcpSrc, match.SourcePort, match.SourcePortMask);
        WriteField(ref frame, udp ? UdpDst : TcpDst, match.DestinationPort);
        WriteIpv6(ref frame, Ipv6Src, match.Ipv6Src, UInt128.MaxValue);
        WriteIpv6(ref frame, Ipv6Dst, match.Ipv6Dst, match.Ipv6DstMask);
        WriteField(ref frame, Icmpv6Type, match.Icmpv6Type);
        frame.Bytes(match.OtherFields.AsSpan());
        frame.SetLength(start, 2);
        frame.Zeros((start - frame.Position) & 7);
    }

    /// <summary>Takes a match and its padding off <paramref name="bytes"/>.</summary>
    public static bool TryRead(ref ReadOnlySpan<byte> bytes, out Match match)
    {
        match = default;
        if (!TryTakeFields(ref bytes, out var fields))
        {
            return false;
        }

        List<byte>? others = null;
        while (TryTakeField(ref fields, out var field))
        {
            if (With(match, ReadUInt32BigEndian(field), field[4..]) is { } known)
            {
                match = known;
            }
            else
            {
                (others ??= []).AddRange(field);
            }
        }

        if (others is not null)
        {
            match = match with { OtherFields = [.. others] };
        }

        return fields.IsEmpty;
    }

    /// <summary>Takes a match and its padding off <paramref name="bytes"/>, and leaves its fields unread.</summary>
    public static bool TryTakeFields(scoped ref ReadOnlySpan<byte> bytes, out ReadOnlySpan<byte> fields)
    {
        fields = default;
        var extensible = bytes.Length >= 4 && ReadUInt16BigEndian(bytes) == Extensible;
        var length = extensible ? ReadUInt16BigEndian(bytes[2..]) : 0;
        if (length < 4 || Records.PaddedTo8(length) > bytes.Length)
        {
            return false;
        }

        fields = bytes[4..length];
        bytes = bytes[Records.PaddedTo8(length)..];
        return true;
    }

    public static bool TryTakeField(scoped ref ReadOnlySpan<byte> fields, out ReadOnlySpan<byte> field)
    {
        field = fields.Length >= 4 && fields.Length >= 4 + fields[3] ? fields[..(4 + fields[3])] : default;
        fields = fields[field.Length..];
        return !field.IsEmpty;
    }

    private static Match? With(in Match match, uint header, ReadOnlySpan<byte> value) => (header, match.IpProto) switch
    {
        (InPort, _) => match with { InPort = ReadUInt32BigEndian(value) },
        (Metadata, _) => match with { Metadata = ReadUInt64BigEndian(value) },
        (EthDst, _) => match with { EthDst = Records.ReadMac(value) },
        (EthDstMasked, _) => match with { EthDst = Records.ReadMac(value), EthDstMask = Records.ReadMac(value[6..]) },
        (EthSrc, _) => match with { EthSrc = Records.ReadMac(value) },
        (EthType, _) => match with { EthType = ReadUInt16BigEndian(value) },
        (VlanVid, _) => match with { VlanId = ReadUInt16BigEndian(value) },
        (VlanVidMasked, _) =>
            match with { VlanId = ReadUInt16BigEndian(value), VlanIdMask = ReadUInt16BigEndian(value[2..]) },
        (Ipv6Src, _) => match with { Ipv6Src = ReadUInt128BigEndian(value) },
        (Ipv6Dst, _) => match with { Ipv6Dst = ReadUInt128BigEndian(value) },
        (Ipv6DstMasked, _) =>
            match with { Ipv6Dst = ReadUInt128BigEndian(value), Ipv6DstMask = ReadUInt128BigEndian(value[16..]) },
        (Icmpv6Type, _) => match with { Icmpv6Type = value[0] },
        (IpProto, _) => match with { IpProto = value[0] },
        (Ipv4Src, _) => match with { Ipv4Src = ReadUInt32BigEndian(value) },
        (Ipv4Dst, _) => match with { Ipv4Dst = ReadUInt32BigEndian(value) },
        (Ipv4DstMasked, _) =>
            match with { Ipv4Dst = ReadUInt32BigEndian(value), Ipv4DstMask = ReadUInt32BigEndian(value[4..]) },
        (TcpSrc, Tcp) or (UdpSrc, Udp) => match with { SourcePort = ReadUInt16BigEndian(value) },
        (TcpSrcMasked, Tcp) or (UdpSrcMasked, Udp) =>
            match with { SourcePort = ReadUInt16BigEndian(value), SourcePortMask = ReadUInt16BigEndian(value[2..]) },
        (TcpDst, Tcp) or (UdpDst, Udp) => match with { DestinationPort = ReadUInt16BigEndian(value) },
        _ => null,
    };

    private static void WriteIpv6(ref FrameWriter frame, uint header, UInt128? value, UInt128 mask)
    {
        if (value is not { } given)
        {
            return;
        }

        var masked = mask != UInt128.MaxValue;
        Span<byte> bytes = stackalloc byte[32];
        WriteUInt128BigEndian(bytes, given);
        WriteUInt128BigEndian(bytes[16..], mask);
        frame.U32(masked ? header + 0x110 : header);
        frame.Bytes(masked ? bytes : bytes[..16]);
    }

    private static void WriteField(ref FrameWriter frame, uint header, ulong? value, ulong mask = ulong.MaxValue)
    {
        if (value is not { } given)
        {
            return;
        }

        var size = (byte)header;
        var whole = ulong.MaxValue >> (64 - (8 * size));
        var masked = (mask & whole) != whole;
        Span<byte> bytes = stackalloc byte[8];
        frame.U32(masked ? header + 0x100 + size : header);
        WriteUInt64BigEndian(bytes, given);
        frame.Bytes(bytes[^size..]);
        if (masked)
        {
            WriteUInt64BigEndian(bytes, mask);
            frame.Bytes(bytes[^size..]);
        }
    }
}
