using Espalier.Core;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>An ARP request or reply for IPv4 over Ethernet (RFC 826).</summary>
public readonly record struct ArpPacket(
    bool IsRequest, MacAddress SenderMac, IpAddress SenderIp, MacAddress TargetMac, IpAddress TargetIp)
{
    private const int Size = 28;

    // Ethernet, IPv4, the lengths of their addresses, and the high byte of the operation.
    private static ReadOnlySpan<byte> Preamble => [0, 1, 8, 0, 6, 4, 0];

    /// <summary>Asks who has an address, without entering anyone's cache (RFC 5227, section 2.1.1).</summary>
    public static ArpPacket Probe(MacAddress sender, IpAddress target) =>
        new(true, sender, IpAddress.Any, default, target);

    public static bool TryRead(ReadOnlySpan<byte> bytes, out ArpPacket packet)
    {
        packet = default;
        if (bytes.Length < Size || !bytes.StartsWith(Preamble) || bytes[7] is not (1 or 2))
        {
            return false;
        }

        packet = new ArpPacket(
            bytes[7] == 1,
            MacAddress.Read(bytes[8..]),
            IpAddress.Read(bytes.Slice(14, 4)),
            MacAddress.Read(bytes[18..]),
            IpAddress.Read(bytes.Slice(24, 4)));
        return true;
    }

    /// <summary>Writes the whole frame, of <see cref="EthernetFrame.MinimumSize"/>, and returns it.</summary>
    public Span<byte> Write(Span<byte> buffer)
    {
        var destination = IsRequest ? MacAddress.Broadcast : TargetMac;
        var frame = EthernetFrame.Write(buffer, destination, SenderMac, EthernetFrame.Arp, Size);
        var packet = frame[EthernetFrame.HeaderSize..];
        Preamble.CopyTo(packet);
        packet[7] = (byte)(IsRequest ? 1 : 2);
        SenderMac.Write(packet[8..]);
        WriteUInt32BigEndian(packet[14..], SenderIp.V4);
        TargetMac.Write(packet[18..]);
        WriteUInt32BigEndian(packet[24..], TargetIp.V4);
        return frame;
    }
}
