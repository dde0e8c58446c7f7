using Espalier.Core;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>The messages of multicast router discovery, in the order of their numbers.</summary>
public enum RouterMessage
{
    Advertisement,
    Solicitation,
    Termination,
}

/// <summary>A message of multicast router discovery, in IGMP or ICMPv6 (RFC 4286).</summary>
/// <param name="Interval">The time between advertisements.</param>
public readonly record struct RouterDiscovery(RouterMessage Kind, TimeSpan Interval = default)
{
    public const byte FirstIcmpv6Type = 151;

    private const byte FirstIgmpType = 0x30;
    private const int Size = 8;

    /// <summary>The querier's time between general queries, which an advertisement also gives.</summary>
    public TimeSpan QueryInterval { get; init; }

    public int Robustness { get; init; }

    public static IpAddress AllSnoopers(bool isV6) => ReportFrames.LinkLocalGroup(isV6, 106);

    public static bool TryRead(in IpPacket packet, out RouterDiscovery message)
    {
        message = default;
        if (packet is not { IsMembership: true, IsFragment: false, Payload: [var type, var seconds, _, _, ..] })
        {
            return false;
        }

        var kind = (RouterMessage)(type - FirstTypeOf(packet.IsV6));
        message = new RouterDiscovery(kind, TimeSpan.FromSeconds(seconds));
        return Enum.IsDefined(kind) && packet.HasIntactPayload
            && (kind != RouterMessage.Advertisement || packet.Payload.Length >= Size);
    }

    /// <summary>
    /// Writes a whole frame. Every message is padded to eight bytes, or a Linux bridge would drop it.
    /// </summary>
    public byte[] ToFrame((MacAddress Mac, IpAddress Ip) from)
    {
        var isV6 = !from.Ip.IsV4;
        Span<byte> message = stackalloc byte[Size];
        (message[0], message[1]) = ((byte)(FirstTypeOf(isV6) + Kind), (byte)Interval.TotalSeconds);
        WriteUInt16BigEndian(message[4..], (ushort)QueryInterval.TotalSeconds);
        WriteUInt16BigEndian(message[6..], (ushort)Robustness);
        var to = Kind == RouterMessage.Solicitation ? ReportFrames.LinkLocalGroup(isV6, 2) : AllSnoopers(isV6);
        return ReportFrames.Frame(from, to, message);
    }

    private static int FirstTypeOf(bool isV6) => isV6 ? FirstIcmpv6Type : FirstIgmpType;
}
