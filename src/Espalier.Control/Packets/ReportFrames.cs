using Espalier.Core;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>A group record that is about to be sent.</summary>
public readonly record struct HostRecord(RecordType Type, IpAddress Group, IpAddress[] Sources);

/// <summary>Writes the frames of the host side of IGMP and MLD. The groups' family says which.</summary>
public static class ReportFrames
{
    /// <summary>The bytes of records that fit in an Ethernet frame.</summary>
    private const int Room = 1500 - 48 - 8;

    /// <summary>
    /// The frames that say these records in one version, as IGMP numbers them. To an older version, a record that
    /// includes nothing is a leave, and any other a report.
    /// </summary>
    public static IEnumerable<byte[]> Of((MacAddress, IpAddress) from, int version, HostRecord[] records)
    {
        static bool IsLeave(HostRecord record) => record is { Type: RecordType.IsInclude, Sources: [] };
        var report = version == 1 ? IgmpReport.Version1 : IgmpReport.Version2;
        return version == 3 ? Packed(records.SelectMany(Split)).Select(some => Report(from, some)) : records
            .Where(record => version == 2 || !IsLeave(record))
            .Select(record => OldReport(from, IsLeave(record) ? IgmpReport.Leave : report, record.Group));
    }

    /// <summary>An IGMPv1 or IGMPv2 report, or a leave. For an IPv6 group it is MLDv1's report or done.</summary>
    public static byte[] OldReport((MacAddress, IpAddress) from, byte type, IpAddress group)
    {
        var (isV6, isLeave) = (!group.IsV4, type == IgmpReport.Leave);
        Span<byte> message = stackalloc byte[IgmpReport.OlderSize(isV6)];
        message[0] = !isV6 ? type : isLeave ? IgmpReport.MldDone : IgmpReport.MldVersion1;
        group.Write(message[^group.Size..]);
        return Frame(from, isLeave ? LinkLocalGroup(isV6, 2) : group, message);
    }

    public static byte[] Report((MacAddress Mac, IpAddress Ip) from, params ReadOnlySpan<HostRecord> records)
    {
        var (size, isV6) = (8, !(records.IsEmpty ? from.Ip : records[0].Group).IsV4);
        foreach (var record in records)
        {
            size += SizeOf(record);
        }

        Span<byte> message = stackalloc byte[size];
        message[0] = isV6 ? IgmpReport.MldVersion2 : IgmpReport.Version3;
        WriteUInt16BigEndian(message[6..], (ushort)records.Length);
        var rest = message[8..];
        foreach (var (type, group, sources) in records)
        {
            rest[0] = (byte)type;
            WriteUInt16BigEndian(rest[2..], (ushort)sources.Length);
            group.Write(rest[4..]);
            rest = rest[(4 + group.Size)..];
            foreach (var source in sources)
            {
                source.Write(rest);
                rest = rest[group.Size..];
            }
        }

        return Frame(from, LinkLocalGroup(isV6, 22), message);
    }

    /// <summary>224.0.0.x or ff02::x, which have the same numbers for all systems and for routers.</summary>
    internal static IpAddress LinkLocalGroup(bool isV6, byte number) =>
        isV6 ? IpAddress.FromV6(new UInt128(0xFF02UL << 48, number)) : IpAddress.FromV4(0xE000_0000u | number);

    private static int SizeOf(in HostRecord record) => 4 + (record.Group.Size * (1 + record.Sources.Length));

    /// <summary>
    /// Too many sources take several records; too many exclusions are cut (RFC 3376, section 4.2.16).
    /// </summary>
    private static IEnumerable<HostRecord> Split(HostRecord record) =>
        record.Sources.Chunk(((Room - 4) / record.Group.Size) - 1)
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
            var size = SizeOf(record);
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

    internal static byte[] Frame((MacAddress Mac, IpAddress Ip) from, IpAddress to, Span<byte> message)
    {
        var protocol = to.IsV4 ? IpPacket.Igmp : IpPacket.Icmpv6;
        IpPacket.Seal(message, 2, from.Ip, to, protocol);
        Span<byte> buffer = stackalloc byte[IpPacket.MostHeaders + message.Length];
        return IpPacket.Write(buffer, from, (MacAddress.OfGroup(to), to), protocol, message).ToArray();
    }
}
