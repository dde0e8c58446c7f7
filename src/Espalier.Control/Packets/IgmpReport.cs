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
/// An IGMP or MLD report or leave of any version, as IGMPv3 group records for <c>foreach</c>. An older report reads as
/// <see cref="RecordType.IsExclude"/> and a leave as <see cref="RecordType.ToInclude"/>, both with no sources
/// (RFC 3376, section 7.3.2). Records of unknown types, and for addresses that are no groups, are stepped over.
/// </summary>
public ref struct IgmpReport
{
    public const byte Version1 = 0x12;
    public const byte Version2 = 0x16;
    public const byte Leave = 0x17;
    public const byte Version3 = 0x22;
    public const byte MldVersion1 = 131;
    public const byte MldDone = 132;
    public const byte MldVersion2 = 143;

    private ReadOnlySpan<byte> rest;
    private int remaining;
    private int size;

    /// <summary>1, 2 or 3. MLD's two versions count as 2 and 3, which they match.</summary>
    public int Version { get; private init; }

    /// <summary>How many records it has, those that are stepped over included.</summary>
    public int RecordCount { get; private init; }

    public GroupRecord Current { get; private set; }

    /// <summary>False for anything else of those protocols, for a wrong checksum, and if cut short.</summary>
    public static bool TryRead(in IpPacket packet, out IgmpReport report)
    {
        report = default;
        var bytes = packet.Payload;
        var version = !IsIntactIgmp(packet) ? 0 : (packet.IsV6, bytes[0]) switch
        {
            (false, Version1) => 1,
            (false, Version2 or Leave) or (true, MldVersion1 or MldDone) => 2,
            (false, Version3) or (true, MldVersion2) => 3,
            _ => 0,
        };
        var size = packet.AddressSize;
        if (version < 3)
        {
            report = new IgmpReport { Version = version, RecordCount = 1, rest = bytes, remaining = 1, size = size };
            return version > 0 && bytes.Length >= OlderSize(packet.IsV6);
        }

        var count = ReadUInt16BigEndian(bytes[6..]);
        var records = bytes[8..];
        for (var i = 0; i < count; i++)
        {
            if (records.Length < 8 || records.Length < RecordSize(records, size))
            {
                return false;
            }

            records = records[RecordSize(records, size)..];
        }

        report = new IgmpReport { Version = 3, RecordCount = count, rest = bytes[8..], remaining = count, size = size };
        return true;
    }

    /// <summary>Whether the packet holds at least eight bytes of IGMP or MLD, with a correct checksum.</summary>
    public static bool IsIntactIgmp(in IpPacket packet) =>
        packet is { IsMembership: true, IsFragment: false, Payload.Length: >= 8, HasIntactPayload: true };

    /// <summary>The size of a message of the older versions, which ends with its group.</summary>
    internal static int OlderSize(bool isV6) => isV6 ? 24 : 8;

    public readonly IgmpReport GetEnumerator() => this;

    public bool MoveNext()
    {
        while (remaining > 0)
        {
            remaining--;
            var group = IpAddress.Read(rest.Slice(Version == 3 ? 4 : OlderSize(size == 16) - size, size));
            if (Version == 3)
            {
                var sources = new SourceList(rest.Slice(4 + size, size * ReadUInt16BigEndian(rest[2..])), size);
                Current = new GroupRecord((RecordType)rest[0], group, sources);
                rest = rest[RecordSize(rest, size)..];
            }
            else
            {
                var type = rest[0] is Leave or MldDone ? RecordType.ToInclude : RecordType.IsExclude;
                Current = new GroupRecord(type, group, default);
            }

            if (group.IsMulticast && group.Size == size
                && Current.Type is >= RecordType.IsInclude and <= RecordType.Block)
            {
                return true;
            }
        }

        return false;
    }

    private static int RecordSize(ReadOnlySpan<byte> record, int size) =>
        4 + (4 * record[1]) + (size * (1 + ReadUInt16BigEndian(record[2..])));
}
