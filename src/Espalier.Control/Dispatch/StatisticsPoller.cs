using Espalier.Control.Bridging;
using Espalier.Control.Multicast;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Control.Unicast;
using Espalier.OpenFlow;

namespace Espalier.Control.Dispatch;

/// <summary>Reads the switches' counters: of every port and meter, and of each stream at its first switch.</summary>
internal sealed class StatisticsPoller(
    UnreservedMeters unreserved, StreamTable streams, Senders senders, PathInstaller paths, FlowCounts flowCounts)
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
            if (streams.Find(from, new RuleKey(each.Entry.Cookie)) is { } stream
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

            if (counted.Id < EntryIds.First)
            {
                unreserved.OnMetered(from, counted);
            }
            else if (streams.Find(from, new RuleKey(RuleKind.Ingress, counted.Id)) is { } stream)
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
