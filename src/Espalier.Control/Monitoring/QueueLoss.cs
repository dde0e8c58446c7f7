namespace Espalier.Control.Monitoring;

/// <summary>The share that some of a port's queues have dropped lately. A qdisc counts its drops exactly.</summary>
internal sealed class QueueLoss
{
    /// <summary>In readings, which are a second apart.</summary>
    private const int Remembered = 10;

    private const double LeastShare = 0.001;

    private readonly Queue<(long Dropped, long Offered)> readings = [];
    private long? counted;

    /// <summary>How long it has been dropping by the time that it counts as lossy, at least.</summary>
    public static TimeSpan FoundAfter => TimeSpan.FromSeconds(2);

    /// <summary>How long it has dropped nothing by the time that it counts as sound.</summary>
    public static TimeSpan JudgedOver => TimeSpan.FromSeconds(Remembered);

    /// <summary>0 unless it keeps dropping. A queue that overflows once is no lossy one.</summary>
    public double Share { get; private set; }

    public long Lost { get; private set; }

    /// <summary>It has dropped something in the readings that it remembers.</summary>
    public bool IsDropping => readings.Count > 0;

    /// <summary>Takes the sidecar's count. Returns its growth.</summary>
    /// <param name="drops">Null without a sidecar. Another sidecar counts from zero.</param>
    public long Count(long? drops)
    {
        var growth = Math.Max(drops - counted ?? 0, 0);
        (counted, Lost) = (drops, Lost + growth);
        return growth;
    }

    /// <summary>Takes in one second, if it has dropped something in that or <see cref="IsDropping"/>.</summary>
    public void Read(long dropped, long offered)
    {
        readings.Enqueue((dropped, Math.Max(offered, dropped)));
        while (readings.Count > Remembered || (readings.TryPeek(out var oldest) && oldest.Dropped == 0))
        {
            readings.Dequeue();
        }

        var share = (double)readings.Sum(each => each.Dropped) / Math.Max(readings.Sum(each => each.Offered), 1);
        var isLossy = Share > 0 || (share >= LeastShare && readings.Count(each => each.Dropped > 0) > 1);
        Share = isLossy ? share : 0;
    }
}
