using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.Settings;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Simulation;

/// <summary>A group record that a host is about to send.</summary>
public readonly record struct HostRecord(RecordType Type, IpAddress Group, IpAddress[] Sources);

/// <summary>Writes the frames that only hosts send.</summary>
public static class HostFrames
{
    private static readonly IpAddress AllRouters = IpAddress.Parse("224.0.0.2");
    private static readonly IpAddress AllVersion3Routers = IpAddress.Parse("224.0.0.22");

    public static byte[] Udp(
        (MacAddress, IpAddress) from, (MacAddress, IpAddress) to, int payloadBytes = 18, ushort sourcePort = 5004)
    {
        var datagram = new byte[8 + payloadBytes];
        WriteUInt16BigEndian(datagram, sourcePort);
        WriteUInt16BigEndian(datagram.AsSpan(2), 5004);
        WriteUInt16BigEndian(datagram.AsSpan(4), (ushort)datagram.Length);
        return Frame(from, to, Ipv4Packet.Udp, datagram);
    }

    /// <summary>A bare segment, of which only the ports mean anything.</summary>
    public static byte[] Tcp((MacAddress, IpAddress) from, (MacAddress, IpAddress) to, ushort sourcePort)
    {
        var segment = new byte[20];
        WriteUInt16BigEndian(segment, sourcePort);
        WriteUInt16BigEndian(segment.AsSpan(2), 5004);
        return Frame(from, to, (byte)Transport.Tcp, segment);
    }

    /// <summary>An IGMPv1 or IGMPv2 report, or a leave.</summary>
    public static byte[] OldReport((MacAddress, IpAddress) from, byte type, IpAddress group)
    {
        Span<byte> message = [type, 0, 0, 0, 0, 0, 0, 0];
        WriteUInt32BigEndian(message[4..], group.V4);
        return Igmp(from, type == IgmpReport.Leave ? AllRouters : group, message);
    }

    public static byte[] Report((MacAddress, IpAddress) from, params ReadOnlySpan<HostRecord> records)
    {
        var size = 8;
        foreach (var record in records)
        {
            size += 8 + (4 * record.Sources.Length);
        }

        Span<byte> message = stackalloc byte[size];
        message[0] = IgmpReport.Version3;
        WriteUInt16BigEndian(message[6..], (ushort)records.Length);
        var rest = message[8..];
        foreach (var (type, group, sources) in records)
        {
            rest[0] = (byte)type;
            WriteUInt16BigEndian(rest[2..], (ushort)sources.Length);
            WriteUInt32BigEndian(rest[4..], group.V4);
            rest = rest[8..];
            foreach (var source in sources)
            {
                WriteUInt32BigEndian(rest, source.V4);
                rest = rest[4..];
            }
        }

        return Igmp(from, AllVersion3Routers, message);
    }

    private static byte[] Igmp((MacAddress, IpAddress) from, IpAddress to, Span<byte> message)
    {
        InternetChecksum.Seal(message, 2);
        return Frame(from, (MacAddress.OfGroup(to), to), Ipv4Packet.Igmp, message);
    }

    private static byte[] Frame(
        (MacAddress, IpAddress) from, (MacAddress, IpAddress) to, byte protocol, ReadOnlySpan<byte> payload) =>
        Ipv4Packet.Write(stackalloc byte[EthernetFrame.MinimumSize + payload.Length], from, to, protocol, payload)
            .ToArray();
}
