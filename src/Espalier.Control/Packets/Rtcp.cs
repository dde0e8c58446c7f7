namespace Espalier.Control.Packets;

/// <summary>Tells the reports that RTP's receivers send to their group from a stream.</summary>
internal static class Rtcp
{
    private const int UdpHeaderSize = 8;

    /// <summary>RTCP has version 2, and a type that no RTP packet may have there (RFC 5761, section 4).</summary>
    public static bool IsIn(ReadOnlySpan<byte> frame) =>
        EthernetFrame.TryRead(frame, out var ethernet) && IpPacket.TryRead(ethernet.Payload, out var ip)
        && ip is { Protocol: IpPacket.Udp, IsFragment: false, Payload.Length: >= UdpHeaderSize }
        && ip.Payload[UdpHeaderSize..] is [>= 0x80 and <= 0xBF, >= 192 and <= 223, _, _, ..];
}
