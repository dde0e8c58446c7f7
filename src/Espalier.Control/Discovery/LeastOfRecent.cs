namespace Espalier.Control.Parts;

/// <summary>
/// Smooths a measured time. Queues only ever add to a delay, so the least recent sample is the truest.
/// </summary>
internal sealed class LeastOfRecent
{
    private readonly TimeSpan[] samples = new TimeSpan[16];
    private long count;

    /// <summary>Zero until there is a sample.</summary>
    public TimeSpan Value { get; private set; }

    public void Add(TimeSpan sample)
    {
        if (count == 0)
        {
            Array.Fill(samples, sample);
        }

        samples[count++ % samples.Length] = sample;
        Value = samples.Min();
    }
}
