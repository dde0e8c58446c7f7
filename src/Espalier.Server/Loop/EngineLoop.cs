using System.Security.Cryptography;
using Espalier.Control.Primitives;
using Espalier.Server.Primitives;
using Espalier.Server.Sidecars;
using Espalier.Server.Store;
using Espalier.Server.Switches;
using Espalier.Server.Telemetry;
using Espalier.Settings;
using Grpc.Core;

namespace Espalier.Server.Loop;

/// <summary>
/// Runs the engine on a thread of its own. Only that thread touches the engine and the connections; every public member
/// here may be used from any thread. A standby has no engine.
/// </summary>
internal sealed class EngineLoop : IDisposable
{
    private static readonly TimeSpan PauseBetweenFailures = TimeSpan.FromSeconds(1);

    private readonly Journal journal;
    private readonly ServerMetrics serverMetrics;
    private readonly MonotonicClock clock;
    private readonly ILogger logger;
    private readonly LinkFile links;
    private readonly SwitchConnections connections;
    private readonly SidecarHub sidecars;
    private readonly StaticJoins joins = new();
    private readonly OutsideCallThreads outside = new();
    private readonly Thread thread;
    private volatile Configuration configuration;
    private volatile Leadership leadership = Leadership.Undecided;
    private Change? waitingChange;
    private Engine? engine;
    private TimeSpan lastFailure = -PauseBetweenFailures;
    private bool stopped;

    public EngineLoop(
        Configuration configuration, Journal journal, ServerMetrics serverMetrics, MonotonicClock clock, ILogger logger,
        LinkFile links)
    {
        (this.configuration, this.journal, this.serverMetrics) = (configuration, journal, serverMetrics);
        (this.clock, this.logger, this.links) = (clock, logger, links);
        connections = new SwitchConnections(journal, serverMetrics, clock);
        sidecars = new SidecarHub(journal);
        Inbox = new Inbox(clock);
        thread = new Thread(Run) { Name = "engine", IsBackground = true };
        thread.Start();
    }

    public Inbox Inbox { get; }

    public Configuration Configuration => configuration;

    public Leadership Leadership => leadership;

    public IEnumerable<SwitchId> Switches => connections.Connected;

    public void Opened(OpenFlowSession session) => Inbox.Post(() => connections.Open(session, configuration));

    public void Closed(OpenFlowSession session) => Inbox.Post(() => connections.Close(session));

    public SidecarLink AttachSidecar(bool isLocal) => new(Inbox, sidecars, isLocal);

    /// <summary>
    /// Applies a configuration, before any call that is made after this one. It replaces one that is still queued, so
    /// that rapid changes cannot delay discovery.
    /// </summary>
    public void Configure(Configuration wanted, ImmutableArray<StaticJoin> wantedJoins)
    {
        if (Interlocked.Exchange(ref waitingChange, new Change(wanted, wantedJoins)) is null)
        {
            Inbox.Post(() => Apply(Interlocked.Exchange(ref waitingChange, null)!));
        }
    }

    /// <summary>Becomes the leader or a standby, before any call that is made after this one.</summary>
    public void SetLeadership(Leadership next) => Inbox.Post(() =>
    {
        // If another controller was leader in between, our engine's copy of the tables is out of date.
        var continues = next.IsLeader && leadership.IsLeader && next.PreviousGeneration == leadership.Generation;
        leadership = next;
        engine = continues ? engine : CreateEngine();
        sidecars.SetEngine(engine);
        connections.SetEngine(engine, next);
    });

    /// <summary>Has the engine cease to list a switch or a link that is gone.</summary>
    public Task ForgetAsync(string subject) => CallAsync(() =>
    {
        RequireEngine().Forget(subject);
        return subject;
    });

    /// <summary>Reads the engine's state. What the query returns must be safe to use on another thread.</summary>
    /// <exception cref="RpcException">This is a standby, or too many calls wait.</exception>
    public Task<T> QueryAsync<T>(Func<Engine, T> query) => CallAsync(() => query(RequireEngine()));

    /// <summary>Like <see cref="QueryAsync"/>, but a standby answers with the default value.</summary>
    public Task<T?> QueryIfLeaderAsync<T>(Func<Engine, T> query) =>
        CallAsync(() => engine is null ? default : query(engine));

    /// <summary>Like <see cref="QueryIfLeaderAsync"/> for the server's own work: it takes no caller's place.</summary>
    public Task<T?> OwnQueryAsync<T>(Func<Engine, T> query)
    {
        var (ask, answer) = Question(() => engine is null ? default : query(engine));
        Inbox.Post(ask);
        return answer;
    }

    /// <summary>Like <see cref="QueryAsync"/> for a long answer, which is a <see cref="Reading{T}"/>.</summary>
    public Task<List<T>> ReadAsync<T>(Func<Engine, IEnumerable<T?>> query)
        where T : class => ReadInTurnsAsync(() => query(RequireEngine()));

    /// <summary>Like <see cref="ReadAsync"/>, but a standby answers with nothing.</summary>
    public Task<List<T>> ReadIfLeaderAsync<T>(Func<Engine, IEnumerable<T?>> query)
        where T : class => ReadInTurnsAsync(() => engine is null ? [] : query(engine));

    /// <summary>Stops without sending anything to the switches, so that their tables stay as they are.</summary>
    public void Dispose()
    {
        Inbox.Post(() => stopped = true);
        thread.Join(TimeSpan.FromSeconds(2));
        outside.Dispose();
    }

    private void Apply(Change change)
    {
        configuration = change.Configuration;
        connections.CloseDisallowed(configuration);
        engine?.Configure(configuration);
        joins.SetDesired(change.Joins, engine);
        if (!configuration.Sidecar)
        {
            sidecars.DismissLocal();
        }
    }

    private Engine RequireEngine() => engine ?? throw leadership.NotLeaderError();

    private async Task<List<T>> ReadInTurnsAsync<T>(Func<IEnumerable<T?>> query)
        where T : class
    {
        var reading = await CallAsync(() => new Reading<T>(query().GetEnumerator()).Continue());
        while (!reading.IsComplete)
        {
            await CallAsync(reading.Continue);
        }

        return reading.Items;
    }

    private Task<T> CallAsync<T>(Func<T> call)
    {
        var (ask, answer) = Question(call);
        return Inbox.TryCall(ask)
            ? answer
            : throw serverMetrics.Reject(RejectionCause.Calls, $"{Inbox.MaxCalls} calls are waiting already.");
    }

    private static (Action Ask, Task<T> Answer) Question<T>(Func<T> call)
    {
        var answer = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        return (Ask, answer.Task);

        void Ask()
        {
            try
            {
                answer.SetResult(call());
            }
            catch (Exception failure)
            {
                answer.SetException(failure);
            }
        }
    }

    private void Run()
    {
        var (work, size) = (new WorkSet(), new BatchSize());
        var due = TimeSpan.Zero;
        while (!stopped)
        {
            Inbox.Take(work, due, size.Reports);
            var start = clock.Now;
            Process(work.Urgent, reports: false);
            if (engine is { IsRepairDue: true } && work.Reports.Count > 0)
            {
                TryStep(work: null);
            }

            Process(work.Reports, reports: true);
            due = TryStep(work);
            size.Record(work.ReportCount, clock.Now - start);
            serverMetrics.AddBusyTime(clock.Now - start);
        }
    }

    /// <param name="work">Null for a step that answers no query.</param>
    private TimeSpan TryStep(WorkSet? work)
    {
        try
        {
            return work is null ? engine!.Step(clock.Now) : StepAndQuery(work);
        }
        catch (Exception failure)
        {
            RestartEngine(failure);
            return TimeSpan.Zero;
        }
    }

    private void Process(List<InboxItem> items, bool reports)
    {
        foreach (var item in items)
        {
            try
            {
                item.Action?.Invoke();
                if (item is { Session: { } session, Batch: { } batch })
                {
                    connections.Receive(session, batch, item.At, reports);
                }
            }
            catch (Exception failure)
            {
                RestartEngine(failure);
            }

            if (item.Last)
            {
                item.Batch!.Dispose();
            }
        }
    }

    // The engine steps before the query, so that no join waits for a query, and a query sees every earlier change.
    private TimeSpan StepAndQuery(WorkSet work)
    {
        var due = TimeSpan.MaxValue;
        try
        {
            if (engine is not null)
            {
                foreach (var session in work.Missed)
                {
                    connections.Missed(session);
                }

                joins.ApplyPending(engine);
                due = engine.Step(clock.Now, work.IsBehind);
                due = joins.HasPending ? TimeSpan.Zero : due;
            }
        }
        finally
        {
            work.Call?.Invoke();
        }

        return work.Call is null ? due : TimeSpan.Zero;
    }

    // After an exception the engine's state cannot be trusted. A new engine reads its state back from the switches.
    private void RestartEngine(Exception failure)
    {
        logger.EngineFailed(failure);
        serverMetrics.CountEngineFailure();
        connections.CloseAll("The engine failed, and a fresh one takes over.");
        if (clock.Now - lastFailure < PauseBetweenFailures)
        {
            Thread.Sleep(PauseBetweenFailures);
        }

        lastFailure = clock.Now;
        engine = CreateEngine();
        sidecars.SetEngine(engine);
        connections.SetEngine(engine, leadership);
    }

    private Engine? CreateEngine()
    {
        if (!leadership.IsLeader)
        {
            return null;
        }

        var fresh = new Engine(configuration, journal, seed: 1, RandomNumberGenerator.GetBytes(32));
        fresh.Recall(links.Links, clock.Now);
        fresh.HostPortOpened += joins.OnPortOpened;
        fresh.CallingOutside += call => outside.Run(call, () => Inbox.Post(() => fresh.Returned(call)));
        return fresh;
    }

    private sealed record Change(Configuration Configuration, ImmutableArray<StaticJoin> Joins);
}
