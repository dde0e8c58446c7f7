using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>One reading of all a switch's tables, from the requests to the barrier behind them.</summary>
internal sealed class Reading
{
    private readonly uint firstXid;

    /// <param name="empty">Where to put what is found.</param>
    public Reading(Wire wire, TimeSpan now, Entries empty)
    {
        (StartedAt, Found) = (now, empty);
        wire.Output.WriteMultipartRequest(firstXid = wire.NextXid(), MultipartType.Meters);
        wire.Output.WriteMultipartRequest(wire.NextXid(), MultipartType.Groups);
        wire.Output.WriteMultipartRequest(wire.NextXid(), MultipartType.Flows);
        wire.Output.WriteBarrier(Barrier = wire.NextXid());
    }

    public TimeSpan StartedAt { get; }

    public uint Barrier { get; }

    public Entries Found { get; }

    public bool Asked(uint xid) => ((xid - firstXid) & int.MaxValue) < 3;
}
