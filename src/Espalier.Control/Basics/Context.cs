using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>
/// What every part of the engine shares: the time, the settings, the agents, and the way to speak up.
/// </summary>
internal sealed class Context(IEngineListener listener, int seed)
{
    private const int MostWarnings = 4096;

    private readonly PriorityQueue<Action, (TimeSpan Due, long Order)> timers = new();
    private readonly HashSet<string> warned = [];
    private long timersSet;

    public TimeSpan Now { get; private set; }

    public Configuration Configuration { get; set; } = new();

    public Network Network { get; } = new(new Topology(), seed);

    public Ledger Ledger => Network.Ledger;

    public IEngineListener Listener => listener;

    public Ids Ids { get; } = new();

    public Counters Counters { get; } = new();

    /// <summary>When a timer or an agent next has something to do.</summary>
    public TimeSpan NextDue => Network.Schedule.NextDue is { } agents && agents < NextTimer ? agents : NextTimer;

    private TimeSpan NextTimer => timers.TryPeek(out _, out var next) ? next.Due : TimeSpan.MaxValue;

    /// <summary>Moves the clock on. An input that waited in a queue does not move it back.</summary>
    public void Advance(TimeSpan now) => Now = now > Now ? now : Now;

    /// <summary>Sets a timer. It cannot be cancelled, so the action checks that it is still wanted.</summary>
    public void After(TimeSpan delay, Action action) => timers.Enqueue(action, (Now + delay, timersSet++));

    /// <summary>Repeats an action for as long as it returns true. Rounds missed in a stall are not made up.</summary>
    public void Every(TimeSpan period, Func<bool> action) => After(period, () =>
    {
        if (action())
        {
            Every(period, action);
        }
    });

    public void RunTimers()
    {
        while (NextTimer <= Now)
        {
            timers.Dequeue()();
        }
    }

    /// <summary>Lets the agents do all that they can by now.</summary>
    public void RunAgents()
    {
        Network.RunUntil(Now);
        if (Configuration.Pace == Pace.Instant)
        {
            Network.Finish();
        }
    }

    /// <summary>The algorithm of that name, with the options that the configuration gives it.</summary>
    public Algorithm AlgorithmNamed(string name)
    {
        var plain = Routing.Algorithms.Find(name) ?? throw new ArgumentException($"No algorithm is called '{name}'.");
        return plain.AsTunedIn(Configuration.Tuned);
    }

    public void Report(EventKind kind, Switch? where, string detail) =>
        listener.Heard(new EngineEvent(kind, where?.Name, detail));

    /// <summary>Warns, unless these very words have been said since the configuration was last applied.</summary>
    public void WarnOnce(Switch? where, string detail)
    {
        if (warned.Count < MostWarnings && warned.Add(detail))
        {
            Report(EventKind.Warning, where, detail);
        }
    }

    public void ForgetWarnings() => warned.Clear();

    /// <summary>Counts a refusal at a limit, and says so the first time on each port.</summary>
    public void Refuse(Limit limit, Port port)
    {
        Counters.LimitsHit[(int)limit]++;
        if (port.LimitsHit.Add(limit))
        {
            var what = limit.ToString().ToLowerInvariant();
            Report(EventKind.Warning, port.Switch, $"{port} is at its limit of {what}, and more are refused");
        }
    }
}
