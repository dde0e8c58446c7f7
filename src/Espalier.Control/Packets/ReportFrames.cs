using Espalier.Core;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>A group record that is about to be sent.</summary>
public readonly record struct HostRecord(RecordType Type, IpAddress Group, IpAddress[] Sources);

/// <summary>Writes the frames of IGMP's host side.</summary>
public static class ReportFrames
{
    /// <summary>The bytes of records that fit in an Ethernet frame.</summary>
    private const int Room = 1500 - 24 - 8;
    private const int MostSources = (Room - 8) / 4;

    private static readonly IpAddress AllRouters = IpAddress.Parse("224.0.0.2");
    private static readonly IpAddress AllVersion3Routers = IpAddress.Parse("224.0.0.22");

    /// <summary>
    /// The frames that say these records in one version of IGMP. To an older version, a record that includes nothing is
    /// a leave, and any other a report.
    /// </summary>
    public static IEnumerable<byte[]> Of((MacAddress, IpAddress) from, int version, HostRecord[] records)
    {
        static bool IsLeave(HostRecord record) => record is { Type: RecordType.IsInclude, Sources: [] };
        var report = version == 1 ? IgmpReport.Version1 : IgmpReport.Version2;
        return version == 3 ? Packed(records.SelectMany(Split)).Select(some => Report(from, some)) : records
            .Where(record => version == 2 || !IsLeave(record))
            .Select(record => OldReport(from, IsLeave(record) ? IgmpReport.Leave : report, record.Group));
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

    /// <summary>
    /// Too many sources take several records; too many exclusions are cut (RFC 3376, section 4.2.16).
    /// </summary>
    private static IEnumerable<HostRecord> Split(HostRecord record) => record.Sources.Chunk(MostSources)
        .Take(record.Type is RecordType.IsExclude or RecordType.ToExclude ? 1 : int.MaxValue)
        .Select((sources, index) => record with
        {
            Type = index > 0 && record.Type == RecordType.ToInclude ? RecordType.Allow : record.Type,
            Sources = sources,
        })
        .DefaultIfEmpty(record);

    private static IEnumerable<HostRecord[]> Packed(IEnumerable<HostRecord> records)
    {
        var (frame, used) = (new List<HostRecord>(), 0);
        foreach (var record in records)
        {
            var size = 8 + (4 * record.Sources.Length);
            if (used + size > Room)
            {
                yield return [.. frame];
                (frame, used) = ([], 0);
            }

            frame.Add(record);
            used += size;
        }

        if (used > 0)
        {
            yield return [.. frame];
        }
    }

    private static byte[] Igmp((MacAddress, IpAddress) from, IpAddress to, Span<byte> message)
    {
        InternetChecksum.Seal(message, 2);
        Span<byte> buffer = stackalloc byte[EthernetFrame.MinimumSize + message.Length];
        return Ipv4Packet.Write(buffer, from, (MacAddress.OfGroup(to), to), Ipv4Packet.Igmp, message).ToArray();
    }
}
