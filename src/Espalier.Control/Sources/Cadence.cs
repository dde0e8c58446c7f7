namespace Espalier.Control.Sources;

/// <summary>Tells a sender that has fallen silent from one that is in one of its usual gaps.</summary>
internal sealed class Cadence
{
    /// <summary>How often a sender's counters are read. Open vSwitch brings them up to date no more often.</summary>
    public static readonly TimeSpan ReadingInterval = TimeSpan.FromSeconds(0.5);

    private const int Remembered = 8;

    /// <summary>
    /// A switch that has stalled answers several requests at once, with counters that are out of date.
    /// </summary>
    private static readonly TimeSpan SecondLook = TimeSpan.FromSeconds(0.35);

    /// <summary>
    /// The silence before each of the last readings that showed packets; zero if it was too short to tell.
    /// </summary>
    private readonly Queue<TimeSpan> gaps = [];
    private TimeSpan? heardAt;
    private TimeSpan patience;

    public bool IsSilent { get; private set; }

    /// <summary>When a reading last showed packets.</summary>
    public TimeSpan HeardAt => heardAt ?? TimeSpan.Zero;

    /// <summary>From when on a reading without packets shows it to be silent; null if the last one had some.</summary>
    public TimeSpan? SilentAt { get; private set; }

    /// <param name="meanGap">The mean time between its packets.</param>
    public void Read(bool hasPackets, TimeSpan meanGap, TimeSpan now)
    {
        if (hasPackets || heardAt is null)
        {
            var gap = IsSilent || now - heardAt > 2.5 * ReadingInterval ? now - HeardAt : TimeSpan.Zero;
            gaps.Enqueue(gap);
            if (gaps.Count > Remembered)
            {
                gaps.Dequeue();
            }

            (heardAt, SilentAt, IsSilent, patience) = (now, null, false, 3 * meanGap);
        }
        else
        {
            // One stall does not make a habit, so the longest gap is left out.
            SilentAt ??= new[]
            {
                HeardAt + SenderProfile.StallTime,
                HeardAt + patience,
                HeardAt + (3 * gaps.OrderDescending().ElementAtOrDefault(1)),
                now + SecondLook,
            }.Max();
            IsSilent = now >= SilentAt;
        }
    }
}
