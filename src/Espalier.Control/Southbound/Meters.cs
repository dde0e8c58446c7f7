using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>Makes meters from rates.</summary>
internal static class Meters
{
    /// <summary>The kilobits of twenty full frames.</summary>
    public const long TwentyFrames = 240;

    /// <summary>
    /// The kilobits of the fragments of a 64 kB datagram. It would never pass a meter with less burst.
    /// </summary>
    public const long LargestDatagram = 560;

    /// <summary>The burst that lets a sender run ahead of a rate by some time, and by one datagram at least.</summary>
    public static long KilobitsIn(Rate rate, TimeSpan time) =>
        Math.Max((long)(KilobitsOf(rate) * time.TotalSeconds), LargestDatagram);

    public static MeterEntry For(uint id, Rate rate, long burstKilobits) =>
        new(id, KilobitsOf(rate), (uint)Math.Min(burstKilobits, uint.MaxValue));

    private static uint KilobitsOf(Rate rate) => (uint)Math.Clamp((rate.BitsPerSecond + 999) / 1000, 1, uint.MaxValue);
}
