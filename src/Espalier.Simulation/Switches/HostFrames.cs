using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.Settings;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Simulation;

/// <summary>Writes the frames that only hosts send.</summary>
public static class HostFrames
{
    public static byte[] Udp(
        (MacAddress, IpAddress) from, (MacAddress, IpAddress) to, int payloadBytes = 18, ushort sourcePort = 5004)
    {
        var datagram = new byte[8 + payloadBytes];
        WriteUInt16BigEndian(datagram, sourcePort);
        WriteUInt16BigEndian(datagram.AsSpan(2), 5004);
        WriteUInt16BigEndian(datagram.AsSpan(4), (ushort)datagram.Length);
        return Frame(from, to, IpPacket.Udp, datagram);
    }

    /// <summary>A bare segment, of which only the ports mean anything.</summary>
    public static byte[] Tcp((MacAddress, IpAddress) from, (MacAddress, IpAddress) to, ushort sourcePort)
    {
        var segment = new byte[20];
        WriteUInt16BigEndian(segment, sourcePort);
        WriteUInt16BigEndian(segment.AsSpan(2), 5004);
        return Frame(from, to, (byte)Transport.Tcp, segment);
    }

    private static byte[] Frame(
        (MacAddress, IpAddress) from, (MacAddress, IpAddress) to, byte protocol, ReadOnlySpan<byte> payload) =>
        IpPacket.Write(stackalloc byte[IpPacket.MostHeaders + payload.Length], from, to, protocol, payload)
            .ToArray();
}
