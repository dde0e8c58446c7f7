namespace Espalier.Core;

/// <summary>A timer that has been set.</summary>
public sealed class Alarm
{
    private readonly Schedule schedule;

    internal Alarm(Schedule schedule, AgentSet? owner, TimerKind kind, Action action)
    {
        this.schedule = schedule;
        Owner = owner;
        Kind = kind;
        Action = action;
    }

    /// <summary>Null for a timer that no agent set.</summary>
    internal AgentSet? Owner { get; }

    internal TimerKind Kind { get; }

    /// <summary>Null once it has run or been cancelled.</summary>
    internal Action? Action { get; private set; }

    /// <summary>Keeps it from running. Harmless when it has run already.</summary>
    public void Cancel()
    {
        if (Action is not null)
        {
            Action = null;
            schedule.OnDone(Owner, Kind);
        }
    }
}

/// <summary>How a timer relates to the real clock, and to the network being quiet.</summary>
internal enum TimerKind
{
    /// <summary>Part of a search, like a message: it may be run at once, on the virtual clock.</summary>
    Search,

    /// <summary>The same, but it only cleans up after a search, so no answer depends on it.</summary>
    Expiry,

    /// <summary>It follows the real clock, and the network is not quiet until it has run.</summary>
    Awaited,

    /// <summary>It follows the real clock, and the network may be quiet meanwhile.</summary>
    Periodic,
}
