namespace Espalier.Server.Primitives;

/// <summary>The time since the controller started, which is the engine's time. It never runs backwards.</summary>
internal sealed class MonotonicClock(TimeProvider provider)
{
    private readonly long start = provider.GetTimestamp();

    /// <summary>For timers and the time of day.</summary>
    public TimeProvider Provider => provider;

    public TimeSpan Now => provider.GetElapsedTime(start);
}
