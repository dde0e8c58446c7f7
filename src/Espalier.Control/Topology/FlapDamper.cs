namespace Espalier.Control.Topology;

/// <summary>
/// Holds back a link that keeps failing: for 2 s at its third failure, and twice as long at each one after.
/// </summary>
internal sealed class FlapDamper
{
    private const int FreeFailures = 2;
    private const int LongestHoldSeconds = 64;

    /// <summary>A link that has worked this long starts afresh.</summary>
    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(10);

    private int failures;

    public TimeSpan HeldUntil { get; private set; }

    public void Failed(TimeSpan now)
    {
        failures = now - HeldUntil > Memory ? 1 : failures + 1;
        var seconds = failures > FreeFailures ? Math.Min(Math.Pow(2, failures - FreeFailures), LongestHoldSeconds) : 0;
        HeldUntil = now + TimeSpan.FromSeconds(seconds);
    }
}
