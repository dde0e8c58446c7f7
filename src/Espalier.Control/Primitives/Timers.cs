namespace Espalier.Control.Primitives;

/// <summary>The engine's clock, which the caller moves, and the timers that are set on it.</summary>
internal sealed class Timers
{
    private readonly PriorityQueue<Action, (TimeSpan Due, long Order)> queue = new();
    private long timersSet;

    public TimeSpan Now { get; private set; }

    public TimeSpan NextDue => queue.TryPeek(out _, out var next) ? next.Due : TimeSpan.MaxValue;

    /// <summary>Moves the clock on. An input that waited in a queue does not move it back.</summary>
    public void Advance(TimeSpan now) => Now = now > Now ? now : Now;

    /// <summary>Sets a timer. It cannot be cancelled, so the action checks that it is still wanted.</summary>
    public void After(TimeSpan delay, Action action) => queue.Enqueue(action, (Now + delay, timersSet++));

    /// <summary>Repeats an action for as long as it returns true. Periods missed in a stall are skipped.</summary>
    public void Every(TimeSpan period, Func<bool> action) => After(period, () =>
    {
        if (action())
        {
            Every(period, action);
        }
    });

    public void RunDue()
    {
        while (NextDue <= Now)
        {
            queue.Dequeue()();
        }
    }
}
