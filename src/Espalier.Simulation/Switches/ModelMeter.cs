using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>A token bucket, which counts whole frames and starts full.</summary>
internal sealed class ModelMeter(uint id)
{
    private double tokens;
    private TimeSpan filled;

    public MeterEntry Entry { get; private set; }

    public MeterStatistics Statistics { get; private set; } = new() { Id = id };

    private double Depth => Entry.Burst == 0 ? Entry.Rate : Entry.Burst;

    /// <summary>As in Open vSwitch, any change refills the bucket.</summary>
    public void Configure(MeterEntry entry)
    {
        Entry = entry;
        tokens = Depth;
    }

    public bool Admits(int bytes, TimeSpan now)
    {
        tokens = Math.Min(Depth, tokens + ((now - filled).TotalSeconds * Entry.Rate));
        filled = now;
        var cost = Entry.Unit == MeterUnit.Packets ? 1 : bytes * 8 / 1000.0;
        var dropped = cost > tokens ? 1UL : 0;
        tokens -= dropped == 0 ? cost : 0;
        Statistics = new MeterStatistics(
            id,
            Statistics.PacketsIn + 1,
            Statistics.BytesIn + (ulong)bytes,
            Statistics.PacketsDropped + dropped,
            Statistics.BytesDropped + (dropped * (ulong)bytes));
        return dropped == 0;
    }
}
