using System.Buffers.Binary;
using Espalier.Control.Views;
using Espalier.OpenFlow;
using Google.Protobuf;
using Protocol = Espalier.Sidecar.Protocol;

namespace Espalier.Server.Sidecars;

/// <summary>Turns the engine's plans into a sidecar's messages, and its messages into the engine's reports.</summary>
internal static class SidecarMessages
{
    private const int LongestText = 500;
    private const double LongestDelayMs = 3_600_000;

    public static Protocol.PortPlan ToMessage(this PortPlan plan) => new()
    {
        Datapath = plan.Switch.Value,
        Port = plan.Port.Value,
        Name = plan.Name,
        Mac = plan.Mac,
        LimitBps = plan.Limit?.BitsPerSecond ?? 0,
        Queues = { plan.Queues.Select(ToMessage) },
    };

    public static PortReport ToView(this Protocol.PortReport report) => new()
    {
        Rate = report.RateBps > 0 ? new Rate(report.RateBps) : null,
        Delay = report.HasDelayMs ? TimeIn(report.DelayMs) : null,
        Jitter = TimeIn(report.JitterMs),
        IsVirtual = report.Virtual,
        RunsBfd = report.RunsBfd,
        IsQueued = report.Queued,
        DroppedBytes = report.DroppedBytes,
        Drops = new QueueDrops(Math.Max(report.ReservedDrops, 0), Math.Max(report.SharedDrops, 0)),
        Obstacle = report.Obstacle == "" ? null : Clean(report.Obstacle),
    };

    public static Dictionary<string, BridgePortVlans> ToView(this Protocol.BridgeReport report) =>
        report.Vlans.ToDictionary(each => each.Key, each => new BridgePortVlans(
            each.Value.HasNative ? VlanIn(each.Value.Native) : null, [.. each.Value.Trunks.Select(VlanIn)]));

    /// <summary>A sidecar's text, fit for the log.</summary>
    public static string Clean(string text) => string.Concat(text.Take(LongestText)).Printable();

    private static ushort VlanIn(uint id) => (ushort)(id & 0xFFF);

    private static TimeSpan TimeIn(double milliseconds) =>
        TimeSpan.FromMilliseconds(milliseconds > 0 ? Math.Min(milliseconds, LongestDelayMs) : 0);

    private static Protocol.QueuePlan ToMessage(QueuePlan queue) => new()
    {
        Kind = Enum.Parse<Protocol.QueueKind>($"{queue.Kind}"),
        RateBps = queue.Rate.BitsPerSecond,
        BufferPackets = queue.BufferPackets ?? 0,
        Urgent = queue.IsUrgent,
        Selectors = { queue.Selectors.Select(ToMessage) },
    };

    private static Protocol.Selector ToMessage(Selector selector)
    {
        var match = selector.Match;
        var message = new Protocol.Selector
        {
            Rank = (uint)selector.Rank,
            KeepsOrder = selector.KeepsOrder,
            EthDestination = Masked(6, match.EthDst, match.EthDstMask),
            Source = Masked(4, match.Ipv4Src, uint.MaxValue) ?? Masked(16, match.Ipv6Src, UInt128.MaxValue),
            Destination = Masked(4, match.Ipv4Dst, match.Ipv4DstMask) ?? Masked(16, match.Ipv6Dst, match.Ipv6DstMask),
            Transport = Masked(1, match.Icmpv6Type, byte.MaxValue) ?? PortsOf(match),
        };
        if (match.VlanId is { } vlan)
        {
            message.Vlan = vlan & 0xFFFu;
        }

        if (match.EthType is { } type)
        {
            message.EthType = type;
        }

        if (match.IpProto is { } protocol)
        {
            message.Protocol = protocol;
        }

        return message;
    }

    private static Protocol.MaskedBytes? PortsOf(in Match match) => (match.SourcePort ?? match.DestinationPort) is null
        ? null
        : Masked(
            4,
            ((uint)(match.SourcePort ?? 0) << 16) | (match.DestinationPort ?? 0),
            (match.SourcePort is null ? 0 : (uint)match.SourcePortMask << 16)
                | (match.DestinationPort is null ? 0u : ushort.MaxValue));

    private static Protocol.MaskedBytes? Masked(int size, UInt128? value, UInt128 mask) =>
        value is { } given ? new() { Value = LastBytes(size, given), Mask = LastBytes(size, mask) } : null;

    private static ByteString LastBytes(int count, UInt128 value)
    {
        Span<byte> bytes = stackalloc byte[16];
        BinaryPrimitives.WriteUInt128BigEndian(bytes, value);
        return ByteString.CopyFrom(bytes[^count..]);
    }
}
