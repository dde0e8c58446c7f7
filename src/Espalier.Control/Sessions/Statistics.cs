using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>Reads the switches' counters: of every port, and of each stream and path at its first switch.</summary>
internal sealed class Statistics(Context context, Senders senders, PathPipeline paths)
{
    private readonly List<PortStatistics> ports = [];
    private readonly List<FlowStatistics> flows = [];
    private readonly List<MeterStatistics> meters = [];

    public static void Poll(Switch polled)
    {
        var wire = polled.Wire;
        wire.Output.WriteMultipartRequest(wire.NextXid(), MultipartType.PortStatistics);
        if (polled.Senders > 0)
        {
            wire.Output.WriteFlowsRequest(
                wire.NextXid(), Table.Classify, new RuleKey(RuleKind.Ingress).Cookie, RuleKey.KindMask);
        }

        if (polled.HasMeters && polled.Senders + polled.PathMeters > 0)
        {
            wire.Output.WriteMultipartRequest(wire.NextXid(), MultipartType.MeterStatistics);
        }
    }

    /// <summary>Returns false if the reply is malformed.</summary>
    public bool TryRead(Switch from, in MultipartReply reply)
    {
        var sound = reply.Type switch
        {
            MultipartType.PortStatistics => reply.TryReadPortStatistics(ports),
            MultipartType.Flows => reply.TryReadFlows(flows),
            MultipartType.MeterStatistics => reply.TryReadMeterStatistics(meters),
            _ => true,
        };
        foreach (var counted in ports)
        {
            from.Ports.GetValueOrDefault(counted.Port)?.TransmittedBytes =
                (long)(counted.TransmittedBytes & long.MaxValue);
        }

        foreach (var counted in flows)
        {
            if (senders.Find(from, new RuleKey(counted.Entry.Cookie)) is { Channel: { } channel } stream)
            {
                channel.Bytes += stream.Usage.Offered.Read(counted.Bytes, context.Now);
                senders.OnCounted(stream);
            }
        }

        foreach (var counted in meters)
        {
            paths.Count(from, counted);
            if (senders.Find(from, new RuleKey(RuleKind.Ingress, counted.Id)) is { Channel: { } channel } stream)
            {
                channel.DroppedBytes += stream.Usage.Dropped.Read(counted.BytesDropped, context.Now);
            }
        }

        ports.Clear();
        flows.Clear();
        meters.Clear();
        return sound;
    }
}
