using Espalier.Core;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>A view of an IPv4 packet whose header has a correct checksum.</summary>
public readonly ref struct Ipv4Packet
{
    public const byte Igmp = 2;
    public const byte Tcp = 6;
    public const byte Udp = 17;
    public const byte Pim = 103;

    private const int PlainHeaderSize = 20;

    public IpAddress Source { get; private init; }

    public IpAddress Destination { get; private init; }

    public byte Protocol { get; private init; }

    public byte TimeToLive { get; private init; }

    public bool IsFragment { get; private init; }

    /// <summary>What follows the header, without the frame's padding.</summary>
    public ReadOnlySpan<byte> Payload { get; private init; }

    /// <summary>The header and the payload.</summary>
    public ReadOnlySpan<byte> Bytes { get; private init; }

    public static bool TryRead(ReadOnlySpan<byte> bytes, out Ipv4Packet packet)
    {
        packet = default;
        if (bytes.Length < PlainHeaderSize || bytes[0] >> 4 != 4)
        {
            return false;
        }

        var header = (bytes[0] & 0xF) * 4;
        var total = ReadUInt16BigEndian(bytes[2..]);
        if (header < PlainHeaderSize || total < header || total > bytes.Length
            || InternetChecksum.Of(bytes[..header]) != 0)
        {
            return false;
        }

        packet = new Ipv4Packet
        {
            IsFragment = (ReadUInt16BigEndian(bytes[6..]) & 0x3FFF) != 0,
            TimeToLive = bytes[8],
            Protocol = bytes[9],
            Source = ReadAddress(bytes[12..]),
            Destination = ReadAddress(bytes[16..]),
            Payload = bytes[header..total],
            Bytes = bytes[..total],
        };
        return true;
    }

    /// <summary>Whether the bytes begin with a whole header, whose checksum is wrong.</summary>
    public static bool HasWrongChecksum(ReadOnlySpan<byte> bytes) => bytes is [>= 0x45 and <= 0x4F and var first, ..]
        && (first & 0xF) * 4 is var header && header <= bytes.Length && InternetChecksum.Of(bytes[..header]) != 0;

    /// <summary>The source that a damaged packet claims; <see cref="IpAddress.Any"/> if it is too short.</summary>
    public static IpAddress ClaimedSource(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= 16 ? ReadAddress(bytes[12..]) : IpAddress.Any;

    public static IpAddress ReadAddress(ReadOnlySpan<byte> bytes) => IpAddress.FromV4(ReadUInt32BigEndian(bytes));

    /// <summary>
    /// Writes a whole frame with a TTL of 1, and returns it. IGMP gets the precedence and the router alert that
    /// RFC 3376, section 4, asks for.
    /// </summary>
    public static Span<byte> Write(
        Span<byte> buffer,
        (MacAddress Mac, IpAddress Ip) source,
        (MacAddress Mac, IpAddress Ip) destination,
        byte protocol,
        scoped ReadOnlySpan<byte> payload)
    {
        ReadOnlySpan<byte> options = protocol == Igmp ? [0x94, 4, 0, 0] : [];
        var size = PlainHeaderSize + options.Length;
        var frame = EthernetFrame.Write(buffer, destination.Mac, source.Mac, EthernetFrame.Ipv4, size + payload.Length);
        var packet = frame[EthernetFrame.HeaderSize..];
        packet[0] = (byte)(0x40 | (size / 4));
        packet[1] = protocol == Igmp ? (byte)0xC0 : default;
        WriteUInt16BigEndian(packet[2..], (ushort)(size + payload.Length));
        packet[6] = 0x40; // Do not fragment.
        packet[8] = 1;
        packet[9] = protocol;
        WriteUInt32BigEndian(packet[12..], source.Ip.V4);
        WriteUInt32BigEndian(packet[16..], destination.Ip.V4);
        options.CopyTo(packet[PlainHeaderSize..]);
        InternetChecksum.Seal(packet[..size], 10);
        payload.CopyTo(packet[size..]);
        return frame;
    }
}
