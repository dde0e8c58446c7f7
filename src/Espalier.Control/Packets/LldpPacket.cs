using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>A view of anyone's LLDP packet (IEEE 802.1AB).</summary>
internal readonly ref struct LldpPacket
{
    public const int ChassisIdType = 1;
    public const int PortIdType = 2;
    public const int TimeToLiveType = 3;
    public const int OrganisationalType = 127;

    private const int EndType = 0;

    /// <summary>A byte of subtype, and then the id.</summary>
    public ReadOnlySpan<byte> ChassisId { get; private init; }

    /// <summary>A byte of subtype, and then the id.</summary>
    public ReadOnlySpan<byte> PortId { get; private init; }

    public ushort SecondsToLive { get; private init; }

    private ReadOnlySpan<byte> Optional { get; init; }

    public static bool TryRead(ReadOnlySpan<byte> bytes, out LldpPacket packet)
    {
        packet = default;
        if (Take(ref bytes, out var chassis) != ChassisIdType || chassis.Length < 2
            || Take(ref bytes, out var port) != PortIdType || port.Length < 2
            || Take(ref bytes, out var life) != TimeToLiveType || life.Length < 2)
        {
            return false;
        }

        packet = new LldpPacket
        {
            ChassisId = chassis,
            PortId = port,
            SecondsToLive = ReadUInt16BigEndian(life),
            Optional = bytes,
        };
        return true;
    }

    /// <summary>Finds the organisational TLV that begins with the given identifier and subtype.</summary>
    public bool TryFind(scoped ReadOnlySpan<byte> prefix, out ReadOnlySpan<byte> content)
    {
        var rest = Optional;
        while (Take(ref rest, out var value) is var type and not EndType)
        {
            if (type == OrganisationalType && value.StartsWith(prefix))
            {
                content = value[prefix.Length..];
                return true;
            }
        }

        content = default;
        return false;
    }

    // A TLV that is cut short ends the packet.
    private static int Take(scoped ref ReadOnlySpan<byte> bytes, out ReadOnlySpan<byte> value)
    {
        value = default;
        var header = bytes.Length >= 2 ? ReadUInt16BigEndian(bytes) : 0;
        var end = 2 + (header & 0x1FF);
        if (end > bytes.Length)
        {
            return EndType;
        }

        value = bytes[2..end];
        bytes = bytes[end..];
        return header >> 9;
    }
}
