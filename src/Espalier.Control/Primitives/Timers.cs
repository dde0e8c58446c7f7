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

    /// <summary>
    /// The same for one switch, at the multiples of the period, so that a hundred switches' timers run together. One
    /// Open vSwitch serves all the bridges of its machine, and looks at every one of them each time that it is woken.
    /// </summary>
    /// <param name="index">The switch's dense id. Each further hundred runs a little sooner, to keep the steps
    /// short.</param>
    public void InStep(TimeSpan period, int index, Func<bool> action)
    {
        var offset = index / 100 * TimeSpan.FromMilliseconds(25);
        After(period - new TimeSpan((Now + offset).Ticks % period.Ticks), () =>
        {
            if (action())
            {
                InStep(period, index, action);
            }
        });
    }

    public void RunDue()
    {
        while (NextDue <= Now)
        {
            queue.Dequeue()();
        }
    }
}
