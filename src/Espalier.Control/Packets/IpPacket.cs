using Espalier.Core;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>A view of an IPv4 packet whose header has a correct checksum, or of an IPv6 packet.</summary>
public readonly ref struct IpPacket
{
    public const byte Igmp = 2;
    public const byte Tcp = 6;
    public const byte Udp = 17;
    public const byte Icmpv6 = 58;
    public const byte Pim = 103;

    /// <summary>The most that <see cref="Write"/> puts before a payload.</summary>
    public const int MostHeaders = EthernetFrame.HeaderSize + V6HeaderSize + 8;

    private const int V4HeaderSize = 20;
    private const int V6HeaderSize = 40;
    private const byte HopByHop = 0;
    private const byte Routing = 43;
    private const byte Fragment = 44;
    private const byte Authentication = 51;
    private const byte DestinationOptions = 60;

    public IpAddress Source { get; private init; }

    public IpAddress Destination { get; private init; }

    /// <summary>In IPv6, the one that follows the extension headers.</summary>
    public byte Protocol { get; private init; }

    public byte TimeToLive { get; private init; }

    public bool IsFragment { get; private init; }

    public bool IsV6 { get; private init; }

    /// <summary>The whole packet, without the frame's padding.</summary>
    public ReadOnlySpan<byte> Bytes { get; private init; }

    /// <summary>What follows the headers.</summary>
    public ReadOnlySpan<byte> Payload { get; private init; }

    /// <summary>The size of an address of its family.</summary>
    public int AddressSize => IsV6 ? 16 : 4;

    /// <summary>It is IGMP or MLD, or multicast router discovery in either family.</summary>
    public bool IsMembership => IsV6 ? Protocol == Icmpv6 && IsMld(Payload) : Protocol == Igmp;

    /// <summary>Whether the payload holds its own correct checksum, which in IPv6 covers the addresses too.</summary>
    public bool HasIntactPayload => HasIntact(Payload.Length);

    /// <summary>Reads the packet of a frame, if it has one of the family that its type says.</summary>
    public static bool TryRead(in EthernetFrame frame, out IpPacket packet) =>
        TryRead(frame.Payload, out packet)
            && frame.EtherType == (packet.IsV6 ? EthernetFrame.Ipv6 : EthernetFrame.Ipv4);

    public static bool TryRead(ReadOnlySpan<byte> bytes, out IpPacket packet)
    {
        packet = default;
        return bytes is [>= 0x60 and <= 0x6F, ..] ? TryReadV6(bytes, out packet) : TryReadV4(bytes, out packet);
    }

    /// <summary>Whether the bytes begin with a whole IPv4 header, whose checksum is wrong.</summary>
    public static bool HasWrongChecksum(ReadOnlySpan<byte> bytes) =>
        V4HeaderSizeOf(bytes) is { } header && InternetChecksum.Of(bytes[..header]) != 0;

    /// <summary>The source that a packet names, even if it cannot be read; 0.0.0.0 if it is too short.</summary>
    public static IpAddress ClaimedSource(ReadOnlySpan<byte> bytes) =>
        bytes is [>= 0x60 and <= 0x6F, ..] && bytes.Length >= V6HeaderSize ? IpAddress.Read(bytes[8..24])
        : bytes.Length >= V4HeaderSize ? IpAddress.Read(bytes[12..16])
        : IpAddress.Any;

    /// <summary>Fills in a payload's checksum field, which must be zero.</summary>
    public static void Seal(Span<byte> payload, int offset, IpAddress source, IpAddress destination, byte protocol) =>
        WriteUInt16BigEndian(payload[offset..], Checksum(!destination.IsV4, source, destination, protocol, payload));

    /// <summary>
    /// Writes a whole frame in the destination's family, and returns it. Its TTL is 1, but for neighbour discovery,
    /// which must have 255. IGMP and MLD get a router alert (RFC 3376, section 4; RFC 3810, section 5).
    /// </summary>
    public static Span<byte> Write(
        Span<byte> buffer,
        (MacAddress Mac, IpAddress Ip) source,
        (MacAddress Mac, IpAddress Ip) destination,
        byte protocol,
        scoped ReadOnlySpan<byte> payload)
    {
        var isV6 = !destination.Ip.IsV4;
        ReadOnlySpan<byte> alert = !isV6 && protocol == Igmp ? [0x94, 4, 0, 0]
            : isV6 && protocol == Icmpv6 && IsMld(payload) ? [Icmpv6, 0, 5, 2, 0, 0, 1, 0]
            : [];
        var size = (isV6 ? V6HeaderSize : V4HeaderSize) + alert.Length;
        var type = isV6 ? EthernetFrame.Ipv6 : EthernetFrame.Ipv4;
        var frame = EthernetFrame.Write(buffer, destination.Mac, source.Mac, type, size + payload.Length);
        var packet = frame[EthernetFrame.HeaderSize..];
        alert.CopyTo(packet[(size - alert.Length)..]);
        payload.CopyTo(packet[size..]);
        if (isV6)
        {
            WriteUInt16BigEndian(packet[4..], (ushort)(alert.Length + payload.Length));
            (packet[0], packet[6]) = (0x60, alert.IsEmpty ? protocol : HopByHop);
            packet[7] = protocol == Icmpv6 && alert.IsEmpty ? byte.MaxValue : (byte)1;
            WriteUInt128BigEndian(packet[8..], source.Ip.IsUnspecified ? 0 : source.Ip.V6);
            destination.Ip.Write(packet[24..]);
            return frame;
        }

        (packet[0], packet[1]) = ((byte)(0x40 | (size / 4)), protocol == Igmp ? (byte)0xC0 : default);
        WriteUInt16BigEndian(packet[2..], (ushort)(size + payload.Length));
        (packet[6], packet[8], packet[9]) = (0x40, 1, protocol); // Do not fragment.
        WriteUInt32BigEndian(packet[12..], source.Ip.V4);
        destination.Ip.Write(packet[16..]);
        InternetChecksum.Seal(packet[..size], 10);
        return frame;
    }

    /// <summary>The same as <see cref="HasIntactPayload"/>, for a checksum that covers only the first bytes.</summary>
    public bool HasIntact(int bytes) => Checksum(IsV6, Source, Destination, Protocol, Payload[..bytes]) == 0;

    private static bool IsMld(ReadOnlySpan<byte> icmp) =>
        icmp is [IgmpQuery.MldType or IgmpReport.MldVersion1 or IgmpReport.MldDone or IgmpReport.MldVersion2, ..]
            or [>= RouterDiscovery.FirstIcmpv6Type and <= RouterDiscovery.FirstIcmpv6Type + 2, ..];

    private static ushort Checksum(
        bool isV6, IpAddress source, IpAddress destination, byte protocol, ReadOnlySpan<byte> payload)
    {
        if (!isV6)
        {
            return InternetChecksum.Of(payload);
        }

        // The pseudo-header of RFC 8200, section 8.1, followed by the sum of the payload.
        Span<byte> header = stackalloc byte[42];
        WriteUInt128BigEndian(header, source.IsUnspecified ? 0 : source.V6);
        WriteUInt128BigEndian(header[16..], destination.V6);
        WriteUInt32BigEndian(header[32..], (uint)payload.Length);
        header[39] = protocol;
        WriteUInt16BigEndian(header[40..], (ushort)~InternetChecksum.Of(payload));
        return InternetChecksum.Of(header);
    }

    private static int? V4HeaderSizeOf(ReadOnlySpan<byte> bytes) =>
        bytes is [>= 0x45 and <= 0x4F and var first, ..] && (first & 0xF) * 4 is var size && size <= bytes.Length
            ? size
            : null;

    private static bool TryReadV4(ReadOnlySpan<byte> bytes, out IpPacket packet)
    {
        packet = default;
        if (V4HeaderSizeOf(bytes) is not { } header || ReadUInt16BigEndian(bytes[2..]) is var total && total < header
            || total > bytes.Length || InternetChecksum.Of(bytes[..header]) != 0)
        {
            return false;
        }

        packet = new IpPacket
        {
            IsFragment = (ReadUInt16BigEndian(bytes[6..]) & 0x3FFF) != 0,
            TimeToLive = bytes[8],
            Protocol = bytes[9],
            Source = IpAddress.Read(bytes[12..16]),
            Destination = IpAddress.Read(bytes[16..20]),
            Bytes = bytes[..total],
            Payload = bytes[header..total],
        };
        return true;
    }

    private static bool TryReadV6(ReadOnlySpan<byte> bytes, out IpPacket packet)
    {
        packet = default;
        if (bytes.Length < V6HeaderSize || bytes.Length < V6HeaderSize + ReadUInt16BigEndian(bytes[4..]))
        {
            return false;
        }

        bytes = bytes[..(V6HeaderSize + ReadUInt16BigEndian(bytes[4..]))];
        var rest = bytes[V6HeaderSize..];
        var (next, isFragment) = (bytes[6], false);
        while (!isFragment && next is HopByHop or Routing or Fragment or Authentication or DestinationOptions)
        {
            var size = rest.Length < 8 ? int.MaxValue
                : next == Fragment ? 8
                : next == Authentication ? 4 * (rest[1] + 2)
                : 8 * (rest[1] + 1);
            if (size > rest.Length)
            {
                return false;
            }

            (next, isFragment) = (rest[0], next == Fragment && (ReadUInt16BigEndian(rest[2..]) & 0xFFF9) != 0);
            rest = rest[size..];
        }

        packet = new IpPacket
        {
            IsV6 = true,
            IsFragment = isFragment,
            TimeToLive = bytes[7],
            Protocol = next,
            Source = IpAddress.Read(bytes[8..24]),
            Destination = IpAddress.Read(bytes[24..40]),
            Bytes = bytes,
            Payload = rest,
        };

        // A mapped address has no place in an IPv6 header (RFC 4291, section 2.5.5.2), and would pass for IPv4.
        return !packet.Source.IsV4 && !packet.Destination.IsV4;
    }
}
