using Espalier.Control.Bridging;
using Espalier.Control.Monitoring;
using Espalier.Control.Pipeline;
using Espalier.Control.Planning;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Primitives;
using Espalier.Control.Sources;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.OpenFlow;

namespace Espalier.Control.Dispatch;

/// <summary>Reads the switches' counters: of every port and meter, and of each stream at its first switch.</summary>
internal sealed class StatisticsPoller(
    Timers timers, UnreservedMeters unreserved, StreamTable streams, Senders senders, PathMeters paths,
    FlowCounts flowCounts, LinkLosses losses, AirWatch air)
{
    private readonly List<PortStatistics> ports = [];
    private readonly List<FlowStatistics> flows = [];
    private readonly List<MeterStatistics> meters = [];

    public event Action<Port>? PortCounted;

    public void Poll(Switch polled)
    {
        var buffer = polled.Datapath.Buffer;
        buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.PortStatistics);
        flowCounts.Poll(polled);
        if (streams.CountAt(polled) > 0)
        {
            PollSenders(polled, RuleKey.KindMask, new RuleKey(RuleKind.Ingress));
            timers.After(
                Cadence.ReadingInterval, () => PollSenders(polled, RuleKey.KindMask, new RuleKey(RuleKind.Ingress)));
        }

        if (polled.HasMeters)
        {
            buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.MeterStatistics);
        }
    }

    /// <summary>Reads one stream's counters.</summary>
    public static void Poll(MulticastStream stream) =>
        PollSenders(stream.Ingress.Switch, ulong.MaxValue, StreamCompiler.KeyOf(stream, stream.Feed.Source));

    /// <summary>Returns false if the reply is malformed.</summary>
    public bool TryRead(Switch from, uint xid, in MultipartReply reply)
    {
        if (reply.FlowCount is { } count)
        {
            flowCounts.OnCounted(from, xid, count);
        }

        var isValid = reply.Type switch
        {
            MultipartType.PortStatistics => reply.TryReadPortStatistics(ports),
            MultipartType.Flows => reply.TryReadFlows(flows),
            MultipartType.MeterStatistics => reply.TryReadMeterStatistics(meters),
            _ => true,
        };

        // A bond's total is whole only when all its members have been read.
        ports.ForEach(each => from.Datapath.BondCounters.Merge(each));
        foreach (var each in ports)
        {
            var counted = from.Datapath.BondCounters.Merge(each);
            if (from.Ports.GetValueOrDefault(counted.Port) is { } port)
            {
                port.TransmittedBytes = (long)(counted.TransmittedBytes & long.MaxValue);
                port.ReceivedBytes = (long)(counted.ReceivedBytes & long.MaxValue);
                losses.OnCounted(port, counted);
                PortCounted?.Invoke(port);
            }
        }

        foreach (var each in flows)
        {
            if (StreamCompiler.Find(streams, from, new RuleKey(each.Entry.Cookie)) is { } stream
                && from.Datapath.BondCounters.Merge(each) is { } counted)
            {
                senders.OnCounted(stream, counted.Bytes, counted.Packets);
                air.OnCounted(stream);
            }
        }

        foreach (var each in meters)
        {
            if (from.Datapath.Fitter.Translate(each) is not { } counted)
            {
                continue;
            }

            if (counted.Id < MeterIds.First)
            {
                unreserved.OnMetered(from, counted);
            }
            else if (StreamCompiler.Find(streams, from, new RuleKey(RuleKind.Ingress, counted.Id)) is { } stream)
            {
                senders.OnMetered(stream, counted.BytesDropped);
            }
            else
            {
                paths.OnMetered(from, counted);
            }
        }

        ports.Clear();
        flows.Clear();
        meters.Clear();
        return isValid;
    }

    private static void PollSenders(Switch polled, ulong mask, RuleKey key)
    {
        if (polled.Datapath is { Probe: null, Buffer: var buffer })
        {
            buffer.Output.WriteFlowsRequest(buffer.NextXid(), Table.Classify, key.Cookie, mask);
        }
    }
}
