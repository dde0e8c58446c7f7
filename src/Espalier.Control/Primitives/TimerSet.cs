namespace Espalier.Control.Primitives;

/// <summary>Timers that run one action, each with a value of its own. Setting one allocates nothing.</summary>
internal sealed class TimerSet<T>
{
    private readonly PriorityQueue<T, (TimeSpan Due, long Order)> values = new();
    private readonly Timers timers;
    private readonly Action runFirst;
    private long timersSet;

    public TimerSet(Timers timers, Action<T> action) =>
        (this.timers, runFirst) = (timers, () => action(values.Dequeue()));

    public void After(TimeSpan delay, T value)
    {
        // Both queues have the same order, so the timer that runs always finds its own value first.
        values.Enqueue(value, (timers.Now + delay, timersSet++));
        timers.After(delay, runFirst);
    }
}
