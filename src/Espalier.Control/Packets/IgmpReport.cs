using Espalier.Core;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>What a group record says of its sources (RFC 3376, section 4.2.12).</summary>
public enum RecordType : byte
{
    IsInclude = 1,
    IsExclude = 2,
    ToInclude = 3,
    ToExclude = 4,
    Allow = 5,
    Block = 6,
}

/// <summary>A host's word on one group.</summary>
public readonly ref struct GroupRecord(RecordType type, IpAddress group, SourceList sources)
{
    public RecordType Type { get; } = type;

    public IpAddress Group { get; } = group;

    public SourceList Sources { get; } = sources;
}

/// <summary>
/// A report or leave of any version, as IGMPv3 group records for <c>foreach</c>. An older report reads as
/// <see cref="RecordType.IsExclude"/> and a leave as <see cref="RecordType.ToInclude"/>, both with no sources
/// (RFC 3376, section 7.3.2). Records of unknown types, and for addresses that are no groups, are stepped over.
/// </summary>
public ref struct IgmpReport
{
    public const byte Version1 = 0x12;
    public const byte Version2 = 0x16;
    public const byte Leave = 0x17;
    public const byte Version3 = 0x22;

    private ReadOnlySpan<byte> rest;
    private int remaining;

    /// <summary>1, 2 or 3.</summary>
    public int Version { get; private init; }

    /// <summary>How many records it has, those that are stepped over included.</summary>
    public int RecordCount { get; private init; }

    public GroupRecord Current { get; private set; }

    /// <summary>False for anything else under IGMP's protocol number, for a wrong checksum, and if cut short.</summary>
    public static bool TryRead(in Ipv4Packet packet, out IgmpReport report)
    {
        report = default;
        var bytes = packet.Payload;
        if (!IsIntactIgmp(packet) || bytes[0] is not (Version1 or Version2 or Leave or Version3))
        {
            return false;
        }

        if (bytes[0] != Version3)
        {
            var version = bytes[0] == Version1 ? 1 : 2;
            report = new IgmpReport { Version = version, RecordCount = 1, rest = bytes, remaining = 1 };
            return true;
        }

        var count = ReadUInt16BigEndian(bytes[6..]);
        var records = bytes[8..];
        for (var i = 0; i < count; i++)
        {
            if (records.Length < 8 || records.Length < RecordSize(records))
            {
                return false;
            }

            records = records[RecordSize(records)..];
        }

        report = new IgmpReport { Version = 3, RecordCount = count, rest = bytes[8..], remaining = count };
        return true;
    }

    /// <summary>Whether the packet holds at least IGMP's eight bytes, with a correct checksum.</summary>
    public static bool IsIntactIgmp(in Ipv4Packet packet) =>
        packet is { Protocol: Ipv4Packet.Igmp, IsFragment: false, Payload.Length: >= 8 }
        && InternetChecksum.Of(packet.Payload) == 0;

    public readonly IgmpReport GetEnumerator() => this;

    public bool MoveNext()
    {
        while (remaining > 0)
        {
            remaining--;
            var group = Ipv4Packet.ReadAddress(rest[4..]);
            if (Version == 3)
            {
                var sources = new SourceList(rest.Slice(8, 4 * ReadUInt16BigEndian(rest[2..])));
                Current = new GroupRecord((RecordType)rest[0], group, sources);
                rest = rest[RecordSize(rest)..];
            }
            else
            {
                var type = rest[0] == Leave ? RecordType.ToInclude : RecordType.IsExclude;
                Current = new GroupRecord(type, group, default);
            }

            if (group.IsMulticast && Current.Type is >= RecordType.IsInclude and <= RecordType.Block)
            {
                return true;
            }
        }

        return false;
    }

    private static int RecordSize(ReadOnlySpan<byte> record) =>
        8 + (4 * (record[1] + ReadUInt16BigEndian(record[2..])));
}
