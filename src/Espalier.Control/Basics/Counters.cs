namespace Espalier.Control.Parts;

/// <summary>The running totals behind <see cref="CountersView"/>.</summary>
internal sealed class Counters
{
    public long[] Joins { get; } = new long[Enum.GetValues<Reason>().Length];

    public long[] LimitsHit { get; } = new long[Enum.GetValues<Limit>().Length];

    public long PacketIns { get; set; }

    public long OpenFlowErrors { get; set; }

    public long Repairs { get; set; }

    public long BadProbes { get; set; }
}
