using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>Makes meters from rates.</summary>
internal static class Meters
{
    /// <summary>Twenty full frames, below which TCP starves.</summary>
    private const long LeastBurstKilobits = 240;

    /// <param name="burst">How much of the rate may come at once.</param>
    public static MeterEntry For(uint id, Rate rate, TimeSpan burst)
    {
        var kilobits = Math.Clamp((rate.BitsPerSecond + 999) / 1000, 1, uint.MaxValue);
        return new MeterEntry(id, (uint)kilobits, (uint)Math.Max(kilobits * burst.TotalSeconds, LeastBurstKilobits));
    }
}
