using Espalier.Control.Southbound;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Bridging;

/// <summary>A meter's rate, and the kilobits that may come at once.</summary>
internal readonly record struct Allowance(Rate Rate, long BurstKilobits)
{
    /// <summary>The lower rate and the lower burst of the two.</summary>
    public Allowance Within(Allowance other) =>
        new(Rate < other.Rate ? Rate : other.Rate, Math.Min(BurstKilobits, other.BurstKilobits));

    public MeterEntry Meter(uint id) => Meters.For(id, Rate, BurstKilobits);
}
