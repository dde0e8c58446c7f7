using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>Makes meters from rates.</summary>
internal static class Meters
{
    /// <summary>Twenty full frames, below which TCP does badly.</summary>
    public const long TwentyFrames = 240;

    /// <summary>The burst that lets a sender run ahead of a rate by some time, and by twenty frames at least.</summary>
    public static long KilobitsIn(Rate rate, TimeSpan time) =>
        Math.Max((long)(KilobitsOf(rate) * time.TotalSeconds), TwentyFrames);

    public static MeterEntry For(uint id, Rate rate, long burstKilobits) =>
        new(id, KilobitsOf(rate), (uint)Math.Min(burstKilobits, uint.MaxValue));

    private static uint KilobitsOf(Rate rate) => (uint)Math.Clamp((rate.BitsPerSecond + 999) / 1000, 1, uint.MaxValue);
}
