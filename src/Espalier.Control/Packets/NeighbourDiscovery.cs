using Espalier.Core;

namespace Espalier.Control.Packets;

/// <summary>Neighbour solicitations and advertisements, which are to IPv6 what ARP is to IPv4 (RFC 4861).</summary>
public static class NeighbourDiscovery
{
    public const byte RouterSolicitation = 133;
    public const byte RouterAdvertisement = 134;
    public const byte Solicitation = 135;
    public const byte Advertisement = 136;

    private const int TargetOffset = 8;
    private const int OptionsOffset = TargetOffset + 16;
    private const int Size = OptionsOffset + 8;
    private const byte SolicitedAndOverride = 0x60;

    /// <summary>The link-local address that is made from an Ethernet address (RFC 4291, appendix A).</summary>
    public static IpAddress LinkLocalOf(MacAddress mac) => IpAddress.FromV6(new UInt128(
        0xFE80UL << 48, (((mac.Value >> 24) ^ 0x02_0000) << 40) | (0xFFFEUL << 24) | (mac.Value & 0xFF_FFFF)));

    /// <summary>The frame that asks who has an address. It goes to that address's solicited-node group.</summary>
    public static byte[] Solicit((MacAddress Mac, IpAddress Ip) from, IpAddress target)
    {
        var group = IpAddress.FromV6(new UInt128(0xFF02UL << 48, 0x1_FF00_0000 | ((ulong)target.V6 & 0xFF_FFFF)));
        return Write(Solicitation, from, (MacAddress.OfGroup(group), group), target);
    }

    /// <summary>The frame that answers a solicitation for the sender's address.</summary>
    public static byte[] Advertise((MacAddress Mac, IpAddress Ip) from, (MacAddress Mac, IpAddress Ip) to) =>
        Write(Advertisement, from, to, from.Ip);

    /// <summary>The target of a valid message of one type (RFC 4861, section 7.1); otherwise null.</summary>
    /// <param name="type"><see cref="Solicitation"/> or <see cref="Advertisement"/>.</param>
    public static IpAddress? TargetOf(in IpPacket packet, byte type) =>
        packet is { IsV6: true, IsFragment: false, Protocol: IpPacket.Icmpv6, TimeToLive: byte.MaxValue }
        && packet.Payload is { Length: >= OptionsOffset } and [var actual, 0, ..] && actual == type
        && packet.HasIntactPayload
        && IpAddress.Read(packet.Payload[TargetOffset..OptionsOffset]) is { IsV4: false, IsMulticast: false } target
            ? target
            : null;

    private static byte[] Write(
        byte type, (MacAddress Mac, IpAddress Ip) from, (MacAddress Mac, IpAddress Ip) to, IpAddress target)
    {
        Span<byte> message = stackalloc byte[Size];
        (message[0], message[4]) = (type, type == Advertisement ? SolicitedAndOverride : default);
        target.Write(message[TargetOffset..]);

        // The source's or the target's link-layer address, in one unit of eight bytes.
        (message[OptionsOffset], message[OptionsOffset + 1]) = ((byte)(type == Solicitation ? 1 : 2), 1);
        from.Mac.Write(message[(OptionsOffset + 2)..]);
        IpPacket.Seal(message, 2, from.Ip, to.Ip, IpPacket.Icmpv6);
        return IpPacket.Write(stackalloc byte[IpPacket.MostHeaders + Size], from, to, IpPacket.Icmpv6, message)
            .ToArray();
    }
}
