namespace Espalier.Control.Packets;

/// <summary>The types of PIM message that are read (RFC 7761, section 4.9). Others keep their numbers.</summary>
public enum PimType : byte
{
    Hello = 0,
    Register = 1,
    JoinPrune = 3,
}

/// <summary>A view of a PIM version 2 message whose checksum is correct.</summary>
public readonly ref struct PimPacket
{
    private const int HeaderSize = 4;
    private const int RegisterHeaderSize = 8;

    public PimType Type { get; private init; }

    /// <summary>The size of an address of the packet's family.</summary>
    public int AddressSize { get; private init; }

    /// <summary>What follows the header.</summary>
    public ReadOnlySpan<byte> Body { get; private init; }

    /// <summary>Whether the packet has PIM's header, whatever its checksum.</summary>
    public static bool HasHeader(in IpPacket packet) =>
        packet is { Protocol: IpPacket.Pim, IsFragment: false, Payload: [>= 0x20 and <= 0x2F, _, _, _, ..] };

    public static bool TryRead(in IpPacket packet, out PimPacket pim)
    {
        pim = default;
        if (!HasHeader(packet))
        {
            return false;
        }

        // A Register's checksum leaves out the packet that it carries, though some routers include it.
        var bytes = packet.Payload;
        pim = new PimPacket
        {
            Type = (PimType)(bytes[0] & 0xF),
            AddressSize = packet.AddressSize,
            Body = bytes[HeaderSize..],
        };
        return packet.HasIntactPayload || (pim.Type == PimType.Register && bytes.Length >= RegisterHeaderSize
            && packet.HasIntact(RegisterHeaderSize));
    }

    /// <summary>Reads a hold time. The highest stands for ever, which is given as a year.</summary>
    internal static TimeSpan HoldTime(ushort seconds) =>
        seconds == ushort.MaxValue ? TimeSpan.FromDays(365) : TimeSpan.FromSeconds(seconds);
}
