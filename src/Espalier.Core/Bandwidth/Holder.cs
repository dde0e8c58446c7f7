namespace Espalier.Core;

/// <summary>Something that reserves one rate, once on each link, however many claims it makes there.</summary>
public class Holder(Rate rate)
{
    /// <summary>Only <see cref="Ledger.TryResize"/> changes it.</summary>
    public Rate Rate { get; internal set; } = rate;

    /// <summary>How far its sender may run ahead of the rate.</summary>
    public TimeSpan Burst { get; init; }

    internal long BurstBytes => (long)(Rate.BytesPerSecond * Burst.TotalSeconds);

    /// <summary>The stream or reservation that the bandwidth is held for. Its text is the holder's name.</summary>
    public object? Owner { get; set; }
}
