namespace Espalier.Core;

/// <summary>Something that reserves one rate, once on each link, however many claims it makes there.</summary>
public class Holder(Rate rate)
{
    /// <summary>Only <see cref="Ledger.TryResize"/> changes it.</summary>
    public Rate Rate { get; internal set; } = rate;

    /// <summary>How far its sender may run ahead of the rate.</summary>
    public TimeSpan Burst { get; init; }

    /// <summary>What it carries has a delay bound.</summary>
    internal bool IsBounded { get; init; }

    /// <summary>Null if nothing may pre-empt it. Only <see cref="Ledger.SetPriority"/> changes it.</summary>
    internal int? Priority { get; set; }

    /// <summary>The links on which it has a claim. All are in one ledger.</summary>
    internal int LinkCount { get; set; }

    /// <summary>Its number in that ledger, while it has a claim.</summary>
    internal int Id { get; set; }

    internal long BurstBytes => (long)(Rate.BytesPerSecond * Burst.TotalSeconds);

    /// <summary>The stream or reservation that the bandwidth is held for. Its text is the holder's name.</summary>
    public object? Owner { get; set; }
}
