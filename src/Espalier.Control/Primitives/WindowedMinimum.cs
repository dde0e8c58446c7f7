namespace Espalier.Control.Primitives;

/// <summary>
/// Smooths a measured time. Queues only ever add to a delay, so the smallest of the recent samples is best.
/// </summary>
internal sealed class WindowedMinimum
{
    private const int Kept = 16;

    private readonly TimeSpan[] samples = new TimeSpan[Kept];
    private long count;

    /// <summary>Zero until there is a sample.</summary>
    public TimeSpan Value { get; private set; }

    /// <summary>How far the middle sample lies above the least, which is how much queues are adding.</summary>
    public TimeSpan Jitter { get; private set; }

    public TimeSpan Most { get; private set; }

    /// <summary>It has had a whole window of samples.</summary>
    public bool IsFull => count >= Kept;

    public void Add(TimeSpan sample)
    {
        if (count == 0)
        {
            Array.Fill(samples, sample);
        }

        samples[count++ % samples.Length] = sample;
        Span<TimeSpan> sorted = stackalloc TimeSpan[Kept];
        samples.CopyTo(sorted);
        sorted.Sort();
        (Value, Jitter, Most) = (sorted[0], sorted[Kept / 2] - sorted[0], sorted[^1]);
    }
}
