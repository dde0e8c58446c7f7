namespace Espalier.Control.Monitoring;

/// <summary>
/// Finds loss in one direction of a link, from what one end has sent and the other has received. The two are never read
/// at the same instant, so their difference wavers, and it takes a step when the rate does. Loss alone makes it climb
/// for good, so it has to climb in two periods running, and by more than it has lately fallen.
/// </summary>
internal sealed class WireLoss
{
    /// <summary>In readings, which are a second apart.</summary>
    private const int Period = 4;

    private const int Remembered = 4 * Period;

    /// <summary>A link is lossy from this share on, and sound again below a quarter of it.</summary>
    private const double LeastShare = 0.002;

    /// <summary>The newest is last. Each is the median of three, which a burst that is under way cannot move.</summary>
    private readonly List<Reading> readings = [];
    private (Reading? Last, Reading? Before) raw;

    /// <summary>How long loss has gone on, or been over, by the time that is known.</summary>
    public static TimeSpan JudgedOver => TimeSpan.FromSeconds(2 * Period);

    /// <summary>The share that it has lost in the last two periods; 0 while it is sound.</summary>
    public double Share { get; private set; }

    /// <summary>What it has lost while it was lossy.</summary>
    public long Lost { get; private set; }

    /// <summary>Forgets the readings, as after the link was down.</summary>
    public void Restart()
    {
        readings.Clear();
        (raw, Share) = (default, 0);
    }

    /// <param name="lag">How long a packet may be counted at one end alone.</param>
    public void Read(long sent, long received, TimeSpan lag)
    {
        if (sent < raw.Last?.Sent || received < raw.Last?.Sent - raw.Last?.Missing)
        {
            Restart();
        }

        var now = new Reading(sent, sent - received, sent - (raw.Last?.Sent ?? sent));
        if (raw is ({ } last, { } before))
        {
            readings.RemoveRange(0, readings.Count == Remembered ? 1 : 0);
            readings.Add(last with { Missing = Median(before.Missing, last.Missing, now.Missing) });
        }

        raw = (now, raw.Last);
        if (readings.Count > 2 * Period)
        {
            Judge(lag);
        }
    }

    private static long Median(long a, long b, long c) => Math.Clamp(c, Math.Min(a, b), Math.Max(a, b));

    private void Judge(TimeSpan lag)
    {
        var (first, middle, last) = (readings[^(1 + (2 * Period))], readings[^(1 + Period)], readings[^1]);
        var noise = Math.Max(LargestFall(), 1);
        bool Climbs(Reading from, Reading to, double share) => to.Missing - from.Missing
            > noise + (share * (to.Sent - from.Sent)) + (Math.Abs(to.PerSecond - from.PerSecond) * lag.TotalSeconds);

        var wasLossy = Share > 0;
        var isLossy = wasLossy
            ? Climbs(first, last, LeastShare / 4)
            : Climbs(first, middle, LeastShare) && Climbs(middle, last, LeastShare);
        Lost += isLossy ? Math.Max(last.Missing - (wasLossy ? readings[^2] : first).Missing, 0) : 0;
        Share = isLossy ? Math.Min((double)(last.Missing - first.Missing) / (last.Sent - first.Sent), 1) : 0;
    }

    private long LargestFall()
    {
        var (highest, fall) = (long.MinValue, 0L);
        foreach (var reading in readings)
        {
            highest = Math.Max(highest, reading.Missing);
            fall = Math.Max(fall, highest - reading.Missing);
        }

        return fall;
    }

    /// <param name="Missing">What was sent less what was received, since the counters began.</param>
    private readonly record struct Reading(long Sent, long Missing, long PerSecond);
}
