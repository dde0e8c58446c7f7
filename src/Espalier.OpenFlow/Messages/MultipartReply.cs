using System.Text;
using Espalier.OpenFlow.Codecs;

namespace Espalier.OpenFlow;

/// <summary>What can be read back from a switch.</summary>
public enum MultipartType : ushort
{
    Description = 0,
    Flows = 1,
    Aggregate = 2,
    PortStatistics = 4,
    Groups = 7,
    GroupFeatures = 8,
    MeterStatistics = 9,
    Meters = 10,
    MeterFeatures = 11,
    Ports = 13,
}

/// <summary>
/// One part of a switch's answer. Each reader adds the part's records to a collection, and returns false if the part
/// is malformed or of another <see cref="Type"/>.
/// </summary>
internal readonly ref struct MultipartReply
{
    private const int PortStatisticsSize = 112;
    private const int TextSize = 256;

    private readonly ReadOnlySpan<byte> body;

    private MultipartReply(ReadOnlySpan<byte> message)
    {
        Type = (MultipartType)ReadUInt16BigEndian(message[8..]);
        More = (message[11] & 1) != 0;
        body = message[16..];
    }

    public MultipartType Type { get; }

    /// <summary>More parts follow, under the same <c>Xid</c>.</summary>
    public bool More { get; }

    /// <summary>How the switch describes itself; empty texts if the reply is of another type, or too short.</summary>
    public (string Maker, string Hardware) Description =>
        Type == MultipartType.Description && body.Length >= 2 * TextSize
        ? (TextIn(body[..TextSize]), TextIn(body.Slice(TextSize, TextSize)))
        : ("", "");

    /// <summary>How many flows the switch holds; null if the reply is of another type, or too short.</summary>
    public uint? FlowCount =>
        Type == MultipartType.Aggregate && body.Length >= 20 ? ReadUInt32BigEndian(body[16..]) : null;

    public static bool TryRead(ReadOnlySpan<byte> message, out MultipartReply reply)
    {
        var valid = Header.Is(message, MessageType.MultipartReply, 16);
        reply = valid ? new MultipartReply(message) : default;
        return valid;
    }

    public bool TryReadPorts(ICollection<PortDescription> ports)
    {
        var rest = body;
        for (; Type == MultipartType.Ports && rest.Length >= PortDescription.Size; rest = rest[PortDescription.Size..])
        {
            ports.Add(PortDescription.Read(rest));
        }

        return Type == MultipartType.Ports && rest.IsEmpty;
    }

    public bool TryReadPortStatistics(ICollection<PortStatistics> ports)
    {
        if (Type != MultipartType.PortStatistics || body.Length % PortStatisticsSize != 0)
        {
            return false;
        }

        for (var port = body; !port.IsEmpty; port = port[PortStatisticsSize..])
        {
            ports.Add(new PortStatistics(
                ReadUInt32BigEndian(port), Counter(port, 8), Counter(port, 16), Counter(port, 24), Counter(port, 32)));
        }

        return true;
    }

    public bool TryReadFlows(ICollection<FlowStatistics> flows)
    {
        var rest = body;
        while (Type == MultipartType.Flows && Records.TryTake(ref rest, 0, 48, out var flow))
        {
            var tail = flow[48..];
            if (!MatchCodec.TryRead(ref tail, out var match) || !InstructionCodec.TryRead(tail, out var instructions))
            {
                return false;
            }

            var entry = new FlowEntry(flow[2], ReadUInt16BigEndian(flow[12..]), match, instructions)
            {
                IdleTimeout = ReadUInt16BigEndian(flow[14..]),
                HardTimeout = ReadUInt16BigEndian(flow[16..]),
                NotifyOnRemoval = (flow[19] & 1) != 0,
                Cookie = ReadUInt64BigEndian(flow[24..]),
            };
            var age = (ReadUInt32BigEndian(flow[4..]) * TimeSpan.TicksPerSecond)
                + (ReadUInt32BigEndian(flow[8..]) / TimeSpan.NanosecondsPerTick);
            flows.Add(new FlowStatistics(entry, Counter(flow, 32), Counter(flow, 40), new TimeSpan(age)));
        }

        return Type == MultipartType.Flows && rest.IsEmpty;
    }

    public bool TryReadGroups(ICollection<GroupEntry> groups)
    {
        var rest = body;
        while (Type == MultipartType.Groups && Records.TryTake(ref rest, 0, 8, out var record))
        {
            if (!GroupCodec.TryRead(record, out var group))
            {
                return false;
            }

            groups.Add(group);
        }

        return Type == MultipartType.Groups && rest.IsEmpty;
    }

    public bool TryReadMeters(ICollection<MeterEntry> meters)
    {
        var rest = body;
        while (Type == MultipartType.Meters && Records.TryTake(ref rest, 0, 8, out var record))
        {
            if (!MeterCodec.TryRead(record, out var meter))
            {
                return false;
            }

            meters.Add(meter);
        }

        return Type == MultipartType.Meters && rest.IsEmpty;
    }

    public bool TryReadMeterStatistics(ICollection<MeterStatistics> meters)
    {
        var rest = body;
        while (Type == MultipartType.MeterStatistics && Records.TryTake(ref rest, 4, 40, out var meter))
        {
            var (packets, bytes) = (0UL, 0UL);
            for (var band = meter[40..]; band.Length >= 16; band = band[16..])
            {
                packets += Counter(band, 0);
                bytes += Counter(band, 8);
            }

            meters.Add(new(ReadUInt32BigEndian(meter), Counter(meter, 16), Counter(meter, 24), packets, bytes));
        }

        return Type == MultipartType.MeterStatistics && rest.IsEmpty;
    }

    public bool TryReadMeterFeatures(out MeterFeatures features)
    {
        var valid = Type == MultipartType.MeterFeatures && body.Length >= 16;
        features = valid
            ? new(ReadUInt32BigEndian(body), ReadUInt32BigEndian(body[4..]), ReadUInt32BigEndian(body[8..]))
            : default;
        return valid;
    }

    public bool TryReadGroupFeatures(out GroupFeatures features)
    {
        var valid = Type == MultipartType.GroupFeatures && body.Length >= 40;
        features = valid && (ReadUInt32BigEndian(body) & 1) != 0 ? new(ReadUInt32BigEndian(body[8..])) : default;

        // The bits are OFPGT_FF among the types, and OFPGFC_CHAINING among the capabilities.
        features = features with { HasFastFailover = valid && (body[3] & 8) != 0 && (body[7] & 4) != 0 };
        return valid;
    }

    private static string TextIn(ReadOnlySpan<byte> field) => Encoding.UTF8.GetString(field).Split('\0')[0];

    // All ones means that the switch does not keep the counter.
    private static ulong Counter(ReadOnlySpan<byte> record, int offset) =>
        ReadUInt64BigEndian(record[offset..]) is var count and not ulong.MaxValue ? count : 0;
}
