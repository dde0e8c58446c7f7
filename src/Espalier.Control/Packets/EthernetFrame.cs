using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>A view of an Ethernet frame.</summary>
public readonly ref struct EthernetFrame
{
    public const ushort Ipv4 = 0x0800;
    public const ushort Ipv6 = 0x86DD;
    public const ushort Arp = 0x0806;
    public const ushort Lldp = 0x88CC;
    public const int HeaderSize = 14;

    /// <summary>Shorter frames are padded to this.</summary>
    public const int MinimumSize = 60;

    public const int TagSize = 4;
    public const ushort VlanTag = 0x8100;

    /// <summary>An 802.1ad tag, which a switch takes for a VLAN tag too.</summary>
    public const ushort ServiceTag = 0x88A8;

    public MacAddress Destination { get; private init; }

    public MacAddress Source { get; private init; }

    public bool HasTag { get; private init; }

    /// <summary>The id of the outer tag; 0 with no tag, and with a priority tag.</summary>
    public ushort VlanId { get; private init; }

    /// <summary>The type after the VLAN tag, if there is one, which is what a switch matches on too.</summary>
    public ushort EtherType { get; private init; }

    public ReadOnlySpan<byte> Payload { get; private init; }

    public static bool TryRead(ReadOnlySpan<byte> bytes, out EthernetFrame frame)
    {
        frame = default;
        var hasTag = bytes.Length >= HeaderSize && ReadUInt16BigEndian(bytes[12..]) is VlanTag or ServiceTag;
        var size = hasTag ? HeaderSize + TagSize : HeaderSize;
        if (bytes.Length < size)
        {
            return false;
        }

        frame = new EthernetFrame
        {
            Destination = MacAddress.Read(bytes),
            Source = MacAddress.Read(bytes[6..]),
            HasTag = hasTag,
            VlanId = hasTag ? (ushort)(ReadUInt16BigEndian(bytes[HeaderSize..]) & 0xFFF) : default,
            EtherType = ReadUInt16BigEndian(bytes[(size - 2)..]),
            Payload = bytes[size..],
        };
        return true;
    }

    /// <summary>The same frame with another outer tag, or with none for the id 0.</summary>
    public static ReadOnlySpan<byte> Retagged(ReadOnlySpan<byte> bytes, ushort vlanId)
    {
        if (!TryRead(bytes, out var frame) || frame.VlanId == vlanId)
        {
            return bytes;
        }

        var priority = frame.HasTag ? bytes[HeaderSize] & 0xF0 : 0;
        ReadOnlySpan<byte> tag = vlanId == 0 ? [] : [VlanTag >> 8, 0, (byte)(priority | (vlanId >> 8)), (byte)vlanId];
        return (byte[])[.. bytes[..12], .. tag, .. bytes[(frame.HasTag ? 12 + TagSize : 12)..]];
    }

    /// <summary>Writes a frame whose payload is all zeros, for the caller to fill in, and returns it.</summary>
    public static Span<byte> Write(
        Span<byte> buffer, MacAddress destination, MacAddress source, ushort etherType, int payloadSize)
    {
        var frame = buffer[..Math.Max(MinimumSize, HeaderSize + payloadSize)];
        frame.Clear();
        destination.Write(frame);
        source.Write(frame[6..]);
        WriteUInt16BigEndian(frame[12..], etherType);
        return frame;
    }
}
