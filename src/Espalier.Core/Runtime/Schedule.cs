namespace Espalier.Core;

/// <summary>
/// The virtual clock and what is due on it. Work (messages and the timers of searches) is kept apart from periodic
/// timers, so that it can be run to its end without them.
/// </summary>
internal sealed class Schedule
{
    private readonly PriorityQueue<Item, Turn> work = new();
    private readonly PriorityQueue<Item, Turn> periodic = new();
    private long sequence;
    private int outstanding;

    public TimeSpan Now { get; set; }

    public bool IsQuiet => outstanding == 0;

    /// <summary>When the next thing may be due.</summary>
    public TimeSpan? NextDue => Next(withPeriodic: true, out var turn) is null ? null : new TimeSpan(turn.Ticks);

    public Alarm After(TimeSpan delay, Action action, bool periodic)
    {
        var alarm = new Alarm(action, Now + delay, periodic ? null : this);
        (periodic ? this.periodic : work)
            .Enqueue(new Item(alarm, null, null, 0), new Turn(alarm.Due.Ticks, sequence++));
        outstanding += periodic ? 0 : 1;
        return alarm;
    }

    /// <summary>Sets a timer that counts as work, but that is not run to its end with the rest.</summary>
    public Alarm Await(TimeSpan delay, Action action)
    {
        var alarm = new Alarm(action, Now + delay, this);
        periodic.Enqueue(new Item(alarm, null, null, 0), new Turn(alarm.Due.Ticks, sequence++));
        outstanding++;
        return alarm;
    }

    /// <summary>Has a message arrive at an agent, over that agent's link.</summary>
    public void Carry(Message message, Agent to, Link over)
    {
        work.Enqueue(new Item(message, to, over, over.Failures), new Turn((Now + over.Delay).Ticks, sequence++));
        outstanding++;
    }

    /// <summary>Runs the next thing that is due by the limit. Says whether there was one.</summary>
    public bool Step(TimeSpan limit, bool withPeriodic)
    {
        if (Next(withPeriodic, out var turn) is not { } queue || turn.Ticks > limit.Ticks)
        {
            return false;
        }

        var item = queue.Dequeue();
        if (item.Payload is Message message)
        {
            Now = new TimeSpan(turn.Ticks);
            Finished();
            if (item.Over!.Failures == item.Failures)
            {
                item.To!.Receive(message, item.Over);
            }
        }
        else if (item.Payload is Alarm { Action: { } action } alarm)
        {
            Now = alarm.Due;
            alarm.Cancel();
            action();
        }

        return true;
    }

    public void Finished()
    {
        if (--outstanding == 0)
        {
            // Only cancelled timers can be left.
            work.Clear();
        }
    }

    private PriorityQueue<Item, Turn>? Next(bool withPeriodic, out Turn turn)
    {
        var any = work.TryPeek(out _, out turn);
        if (withPeriodic && periodic.TryPeek(out _, out var other) && (!any || other.CompareTo(turn) < 0))
        {
            turn = other;
            return periodic;
        }

        return any ? work : null;
    }

    private readonly record struct Item(object Payload, Agent? To, Link? Over, int Failures);

    private readonly record struct Turn(long Ticks, long Sequence) : IComparable<Turn>
    {
        public int CompareTo(Turn other) =>
            Ticks != other.Ticks ? Ticks.CompareTo(other.Ticks) : Sequence.CompareTo(other.Sequence);
    }
}
