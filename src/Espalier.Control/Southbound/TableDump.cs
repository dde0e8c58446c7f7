using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>One dump of all a switch's tables, from the requests to the barrier behind them.</summary>
internal sealed class TableDump
{
    private readonly uint firstXid;

    public TableDump(SendBuffer buffer, TimeSpan now)
    {
        StartedAt = now;
        buffer.Output.WriteMultipartRequest(firstXid = buffer.NextXid(), MultipartType.Meters);
        buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.Groups);
        buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.Flows);
        buffer.Output.WriteBarrier(Barrier = buffer.NextXid());
    }

    public TimeSpan StartedAt { get; }

    public uint Barrier { get; }

    public Entries Found { get; } = new();

    public bool HasRequest(uint xid) => ((xid - firstXid) & int.MaxValue) < 3;
}
