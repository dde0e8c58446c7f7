using Espalier.Control.Bridging;
using Espalier.Control.Pipeline;
using Espalier.Control.Planning;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.OpenFlow;

namespace Espalier.Control.Dispatch;

/// <summary>Reads the switches' counters: of every port and meter, and of each stream at its first switch.</summary>
internal sealed class StatisticsPoller(
    UnreservedMeters unreserved, StreamTable streams, Senders senders, PathMeters paths, FlowCounts flowCounts)
{
    private readonly List<PortStatistics> ports = [];
    private readonly List<FlowStatistics> flows = [];
    private readonly List<MeterStatistics> meters = [];

    public void Poll(Switch polled)
    {
        var buffer = polled.Datapath.Buffer;
        buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.PortStatistics);
        flowCounts.Poll(polled);
        if (streams.CountAt(polled) > 0)
        {
            buffer.Output.WriteFlowsRequest(
                buffer.NextXid(), Table.Classify, new RuleKey(RuleKind.Ingress).Cookie, RuleKey.KindMask);
        }

        if (polled.HasMeters)
        {
            buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.MeterStatistics);
        }
    }

    /// <summary>Reads one stream's counters.</summary>
    public static void Poll(MulticastStream stream)
    {
        if (stream.Ingress.Switch.Datapath is { Probe: null, Buffer: var buffer })
        {
            var cookie = StreamCompiler.KeyOf(stream, stream.Feed.Source).Cookie;
            buffer.Output.WriteFlowsRequest(buffer.NextXid(), Table.Classify, cookie, ulong.MaxValue);
        }
    }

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
        foreach (var each in ports)
        {
            var counted = from.Datapath.BondCounters.Merge(each);
            var port = from.Ports.GetValueOrDefault(counted.Port);
            port?.TransmittedBytes = (long)(counted.TransmittedBytes & long.MaxValue);
            port?.ReceivedBytes = (long)(counted.ReceivedBytes & long.MaxValue);
        }

        foreach (var each in flows)
        {
            if (StreamCompiler.Find(streams, from, new RuleKey(each.Entry.Cookie)) is { } stream
                && from.Datapath.BondCounters.Merge(each) is { } counted)
            {
                senders.OnCounted(stream, counted.Bytes, counted.Packets);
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
}
