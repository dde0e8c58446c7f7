using System.Buffers.Text;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>The LLDP packet that discovery sends out of a port, to see where it comes in.</summary>
/// <param name="payload">At most 507 bytes, which come back as they went.</param>
public readonly ref struct LldpProbe(ulong datapathId, uint port, ReadOnlySpan<byte> payload)
{
    /// <summary>A frame is no longer than its payload plus this.</summary>
    public const int Overhead = 64;

    private const byte LocallyAssigned = 7;
    private const byte SecondsToLive = 120;

    public ulong DatapathId { get; } = datapathId;

    public uint Port { get; } = port;

    public ReadOnlySpan<byte> Payload { get; } = payload;

    /// <summary>The address that no bridge forwards.</summary>
    public static MacAddress NearestBridge => new(0x0180_C200_000E);

    // A locally administered identifier, which no vendor's OUI can equal, and a subtype.
    private static ReadOnlySpan<byte> Organisation => [0x02, (byte)'E', (byte)'S', 1];

    private static ReadOnlySpan<byte> ChassisPrefix => "\adpid:"u8;

    /// <summary>Reads an Ethernet payload. False for other equipment's LLDP.</summary>
    public static bool TryRead(ReadOnlySpan<byte> bytes, out LldpProbe probe)
    {
        probe = default;
        if (!LldpPacket.TryRead(bytes, out var packet)
            || !packet.TryFind(Organisation, out var payload)
            || !packet.ChassisId.StartsWith(ChassisPrefix)
            || !Utf8Parser.TryParse(packet.ChassisId[ChassisPrefix.Length..], out ulong datapathId, out _, 'x')
            || !Utf8Parser.TryParse(packet.PortId[1..], out uint port, out _))
        {
            return false;
        }

        probe = new LldpProbe(datapathId, port, payload);
        return true;
    }

    /// <summary>Writes the whole frame, and returns it. The ids are text, so that tcpdump shows them.</summary>
    public Span<byte> Write(Span<byte> buffer, MacAddress source)
    {
        Span<byte> chassis = stackalloc byte[16];
        Span<byte> port = stackalloc byte[10];
        Utf8Formatter.TryFormat(DatapathId, chassis, out _, new('x', 16));
        Utf8Formatter.TryFormat(Port, port, out var digits);

        // Four TLVs and the empty one that ends them have two bytes of header each.
        var size = 10 + ChassisPrefix.Length + chassis.Length + 1 + digits + 2 + Organisation.Length + Payload.Length;
        var frame = EthernetFrame.Write(buffer, NearestBridge, source, EthernetFrame.Lldp, size);
        var rest = frame[EthernetFrame.HeaderSize..];
        rest = Put(rest, LldpPacket.ChassisIdType, ChassisPrefix, chassis);
        rest = Put(rest, LldpPacket.PortIdType, [LocallyAssigned], port[..digits]);
        rest = Put(rest, LldpPacket.TimeToLiveType, [0, SecondsToLive], []);
        Put(rest, LldpPacket.OrganisationalType, Organisation, Payload);
        return frame;
    }

    private static Span<byte> Put(
        Span<byte> rest, int type, scoped ReadOnlySpan<byte> prefix, scoped ReadOnlySpan<byte> content)
    {
        var length = prefix.Length + content.Length;
        ArgumentOutOfRangeException.ThrowIfGreaterThan(length, 511);
        WriteUInt16BigEndian(rest, (ushort)((type << 9) | length));
        prefix.CopyTo(rest[2..]);
        content.CopyTo(rest[(2 + prefix.Length)..]);
        return rest[(2 + length)..];
    }
}
