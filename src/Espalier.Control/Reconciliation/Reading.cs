using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>One reading of all a switch's tables, from the requests to the barrier behind them.</summary>
internal sealed class Reading
{
    private readonly uint firstXid;

    public Reading(Wire wire, TimeSpan now)
    {
        StartedAt = now;
        wire.Output.WriteMultipartRequest(firstXid = wire.NextXid(), MultipartType.Meters);
        wire.Output.WriteMultipartRequest(wire.NextXid(), MultipartType.Groups);
        wire.Output.WriteMultipartRequest(wire.NextXid(), MultipartType.Flows);
        wire.Output.WriteBarrier(Barrier = wire.NextXid());
    }

    public TimeSpan StartedAt { get; }

    public uint Barrier { get; }

    public Entries Found { get; } = new();

    public bool Asked(uint xid) => ((xid - firstXid) & int.MaxValue) < 3;

    /// <summary>Takes in one part of a reply. Returns false if it is malformed.</summary>
    public bool TryAdd(in MultipartReply reply)
    {
        var (flows, groups, meters) = (new List<FlowStatistics>(), new List<GroupEntry>(), new List<MeterEntry>());
        var sound = reply.TryReadFlows(flows) || reply.TryReadGroups(groups) || reply.TryReadMeters(meters);
        flows.ForEach(flow => Found.Add(flow.Entry));
        groups.ForEach(group => Found.Add(group));
        meters.ForEach(meter => Found.Add(meter));
        return sound;
    }
}
