using System.Buffers;
using System.Text;
using Espalier.OpenFlow;
using Espalier.OpenFlow.Codecs;

namespace Espalier.Simulation;

/// <summary>Writes the messages that only a switch sends.</summary>
internal static class Replies
{
    private const int MaxPartBytes = ushort.MaxValue - 16;
    private const int DescriptionSize = 1056;

    private delegate void RecordWriter<T>(ref FrameWriter frame, T record);

    public static void WriteFeaturesReply(this IBufferWriter<byte> output, uint xid, FeaturesReply features)
    {
        var frame = new FrameWriter(output, MessageType.FeaturesReply, xid, 24);
        frame.U64(features.DatapathId);
        frame.U32(0); // No buffers.
        frame.U8(features.Tables);
        frame.U8(features.AuxiliaryId);
        frame.Zeros(10);
        frame.Finish();
    }

    public static void WritePacketIn(
        this IBufferWriter<byte> output, in FlowEntry sender, in Match context, ReadOnlySpan<byte> data)
    {
        var frame = new FrameWriter(output, MessageType.PacketIn, 0, 18 + MatchCodec.MaxSize(context) + data.Length);
        frame.U32(Requests.NoBuffer);
        frame.U16((ushort)data.Length);
        var missed = sender.Priority == 0 && sender.Match == default;
        frame.U8((byte)(missed ? PacketInReason.NoMatch : PacketInReason.Action));
        frame.U8(sender.Table);
        frame.U64(sender.Cookie);
        MatchCodec.Write(ref frame, context);
        frame.Zeros(2);
        frame.Bytes(data);
        frame.Finish();
    }

    public static void WriteFlowRemoved(
        this IBufferWriter<byte> output, ModelFlow flow, FlowRemovedReason reason, TimeSpan now)
    {
        var entry = flow.Entry;
        var frame = new FrameWriter(output, MessageType.FlowRemoved, 0, 40 + MatchCodec.MaxSize(entry.Match));
        frame.U64(entry.Cookie);
        frame.U16(entry.Priority);
        frame.U8((byte)reason);
        frame.U8(entry.Table);
        WriteDuration(ref frame, now - flow.Added);
        frame.U16(entry.IdleTimeout);
        frame.U16(entry.HardTimeout);
        frame.U64(flow.Packets);
        frame.U64(flow.Bytes);
        MatchCodec.Write(ref frame, entry.Match);
        frame.Finish();
    }

    public static void WritePortStatus(this IBufferWriter<byte> output, PortReason reason, PortDescription port)
    {
        var frame = new FrameWriter(output, MessageType.PortStatus, 0, 8 + PortDescription.Size);
        frame.U8((byte)reason);
        frame.Zeros(7);
        WritePort(ref frame, port);
        frame.Finish();
    }

    public static void WriteRoleReply(this IBufferWriter<byte> output, uint xid, RoleMessage role)
    {
        var frame = new FrameWriter(output, MessageType.RoleReply, xid, 16);
        frame.U64((ulong)role.Role << 32);
        frame.U64(role.GenerationId);
        frame.Finish();
    }

    public static void WriteDescription(this IBufferWriter<byte> output, uint xid, string maker, string hardware) =>
        WriteParts(output, xid, MultipartType.Description, [0], _ => DescriptionSize, (ref frame, _) =>
            frame.Bytes(
                Encoding.ASCII.GetBytes((maker.PadRight(256, '\0') + hardware).PadRight(DescriptionSize, '\0'))));

    public static void WritePorts(this IBufferWriter<byte> output, uint xid, IEnumerable<PortDescription> ports) =>
        WriteParts(output, xid, MultipartType.Ports, ports, _ => PortDescription.Size, WritePort);

    public static void WritePortStatistics(
        this IBufferWriter<byte> output, uint xid, IEnumerable<PortStatistics> all) =>
        WriteParts(output, xid, MultipartType.PortStatistics, all, _ => 112, (ref frame, port) =>
        {
            frame.U64((ulong)port.Port << 32);
            frame.U64(port.ReceivedPackets);
            frame.U64(port.TransmittedPackets);
            frame.U64(port.ReceivedBytes);
            frame.U64(port.TransmittedBytes);
            frame.Zeros(72);
        });

    public static void WriteFlows(
        this IBufferWriter<byte> output, uint xid, IEnumerable<ModelFlow> all, TimeSpan now) =>
        WriteParts(output, xid, MultipartType.Flows, all, MaxSize, (ref frame, flow) =>
        {
            var (start, entry) = (frame.Position, flow.Entry);
            frame.U32((uint)entry.Table << 8);
            WriteDuration(ref frame, now - flow.Added);
            frame.U16(entry.Priority);
            frame.U16(entry.IdleTimeout);
            frame.U16(entry.HardTimeout);
            frame.U16(entry.NotifyOnRemoval ? (ushort)1 : default);
            frame.Zeros(4);
            frame.U64(entry.Cookie);
            frame.U64(flow.Packets);
            frame.U64(flow.Bytes);
            MatchCodec.Write(ref frame, entry.Match);
            InstructionCodec.Write(ref frame, entry.Instructions);
            frame.SetLength(start, 0);
        });

    public static void WriteGroups(this IBufferWriter<byte> output, uint xid, IEnumerable<GroupEntry> all) =>
        WriteParts(output, xid, MultipartType.Groups, all, MaxSize, (ref frame, group) =>
            GroupCodec.Write(ref frame, (ushort)MaxSize(group), group));

    public static void WriteMeters(this IBufferWriter<byte> output, uint xid, IEnumerable<MeterEntry> all) =>
        WriteParts(output, xid, MultipartType.Meters, all, _ => MeterCodec.Size, (ref frame, meter) =>
            MeterCodec.Write(ref frame, MeterCodec.Size, meter));

    public static void WriteMeterStatistics(
        this IBufferWriter<byte> output, uint xid, IEnumerable<MeterStatistics> all) =>
        WriteParts(output, xid, MultipartType.MeterStatistics, all, _ => 56, (ref frame, meter) =>
        {
            frame.U32(meter.Id);
            frame.U16(56);
            frame.Zeros(10);
            frame.U64(meter.PacketsIn);
            frame.U64(meter.BytesIn);
            frame.Zeros(8);
            frame.U64(meter.PacketsDropped);
            frame.U64(meter.BytesDropped);
        });

    public static void WriteFlowCount(this IBufferWriter<byte> output, uint xid, int flows) =>
        WriteParts(output, xid, MultipartType.Aggregate, [flows], _ => 24, (ref frame, count) =>
        {
            frame.Zeros(16);
            frame.U32((uint)count);
            frame.Zeros(4);
        });

    public static void WriteMeterFeatures(this IBufferWriter<byte> output, uint xid, MeterFeatures features) =>
        WriteParts(output, xid, MultipartType.MeterFeatures, [features], _ => 16, (ref frame, meters) =>
        {
            frame.U32(meters.MaxMeters);
            frame.U32(meters.BandTypes);
            frame.U32(meters.Capabilities);
            frame.Bytes([1, 0, 0, 0]); // One band, and no colours.
        });

    public static void WriteGroupFeatures(this IBufferWriter<byte> output, uint xid, GroupFeatures features) =>
        WriteParts(output, xid, MultipartType.GroupFeatures, [features], _ => 40, (ref frame, groups) =>
        {
            frame.U32(groups.HasFastFailover ? 9u : 1u); // Of type ALL, and perhaps fast-failover.
            frame.U32(groups.HasFastFailover ? 4u : 0u); // Chaining.
            frame.U32(groups.MaxGroups);
            frame.Zeros(12);
            frame.U32(1); // Their buckets can output.
            frame.Zeros(12);
        });

    private static int MaxSize(ModelFlow flow) =>
        48 + MatchCodec.MaxSize(flow.Entry.Match) + InstructionCodec.MaxSizeOf(flow.Entry.Instructions);

    private static int MaxSize(GroupEntry group) => GroupCodec.Size(group);

    private static void WriteDuration(ref FrameWriter frame, TimeSpan duration)
    {
        frame.U32((uint)duration.TotalSeconds);
        frame.U32((uint)(duration.Ticks % TimeSpan.TicksPerSecond * TimeSpan.NanosecondsPerTick));
    }

    private static void WritePort(ref FrameWriter frame, PortDescription port)
    {
        Span<byte> name = stackalloc byte[16];
        Encoding.ASCII.GetBytes(port.Name.AsSpan(0, Math.Min(port.Name.Length, 15)), name);
        frame.U64((ulong)port.Number << 32);
        frame.U64(port.Mac << 16);
        frame.Bytes(name);
        frame.U32(0);
        frame.U32(!port.IsUp ? 1u : port.IsDormant ? 0u : 4u); // Live, or link down.
        frame.Zeros(16);
        frame.U32((uint)(port.BitsPerSecond / 1000));
        frame.U32(0);
    }

    private static void WriteParts<T>(
        IBufferWriter<byte> output,
        uint xid,
        MultipartType type,
        IEnumerable<T> records,
        Func<T, int> maxSize,
        RecordWriter<T> write)
    {
        using var next = records.GetEnumerator();
        var more = next.MoveNext();
        do
        {
            var (part, size) = (new List<T>(), 0);
            for (; more && (part.Count == 0 || size + maxSize(next.Current) <= MaxPartBytes); more = next.MoveNext())
            {
                part.Add(next.Current);
                size += maxSize(next.Current);
            }

            var frame = new FrameWriter(output, MessageType.MultipartReply, xid, 8 + size);
            frame.U16((ushort)type);
            frame.U16(more ? (ushort)1 : default);
            frame.Zeros(4);
            foreach (var record in part)
            {
                write(ref frame, record);
            }

            frame.Finish();
        }
        while (more);
    }
}
