using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>A view of an Ethernet frame.</summary>
public readonly ref struct EthernetFrame
{
    public const ushort Ipv4 = 0x0800;
    public const ushort Arp = 0x0806;
    public const ushort Lldp = 0x88CC;
    public const int HeaderSize = 14;

    /// <summary>Shorter frames are padded to this.</summary>
    public const int MinimumSize = 60;

    private const ushort VlanTag = 0x8100;

    public MacAddress Destination { get; private init; }

    public MacAddress Source { get; private init; }

    /// <summary>The type after the VLAN tag, if there is one, which is what a switch matches on too.</summary>
    public ushort EtherType { get; private init; }

    public ReadOnlySpan<byte> Payload { get; private init; }

    public static bool TryRead(ReadOnlySpan<byte> bytes, out EthernetFrame frame)
    {
        frame = default;
        var size = bytes.Length >= HeaderSize && ReadUInt16BigEndian(bytes[12..]) == VlanTag ? 18 : HeaderSize;
        if (bytes.Length < size)
        {
            return false;
        }

        frame = new EthernetFrame
        {
            Destination = MacAddress.Read(bytes),
            Source = MacAddress.Read(bytes[6..]),
            EtherType = ReadUInt16BigEndian(bytes[(size - 2)..]),
            Payload = bytes[size..],
        };
        return true;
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
