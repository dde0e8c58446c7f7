using System.Security.Cryptography;
using Espalier.Settings;
using Grpc.Core;

namespace Espalier.Server;

/// <summary>
/// Runs the engine on a thread of its own. Only that thread touches the engine and the switchboard; every public member
/// here may be used from any thread. A standby has no engine.
/// </summary>
internal sealed class EngineLoop : IDisposable
{
    private static readonly TimeSpan PauseBetweenFailures = TimeSpan.FromSeconds(1);

    private readonly Journal journal;
    private readonly Tallies tallies;
    private readonly ILogger logger;
    private readonly Switchboard switchboard;
    private readonly StandingJoins joins = new();
    private readonly Thread thread;
    private volatile Configuration configuration;
    private volatile Standing standing = Standing.Undecided;
    private Change? waitingChange;
    private Engine? engine;
    private TimeSpan lastFailure = -PauseBetweenFailures;
    private bool stopped;

    public EngineLoop(Configuration configuration, Journal journal, Tallies tallies, ILogger logger)
    {
        (this.configuration, this.journal, this.tallies, this.logger) = (configuration, journal, tallies, logger);
        switchboard = new Switchboard(journal, tallies);
        thread = new Thread(Run) { Name = "engine", IsBackground = true };
        thread.Start();
    }

    public Inbox Inbox { get; } = new();

    public Configuration Configuration => configuration;

    public Standing Standing => standing;

    public void Opened(SwitchSession session) => Inbox.Post(() => switchboard.Open(session, configuration));

    public void Closed(SwitchSession session) => Inbox.Post(() => switchboard.Close(session));

    /// <summary>
    /// Puts a whole configuration in force, before any call that is made after this one. It takes the place of one that
    /// still waits, so quick changes cannot pile up in front of discovery.
    /// </summary>
    public void Configure(Configuration wanted, ImmutableArray<StandingJoin> wantedJoins)
    {
        if (Interlocked.Exchange(ref waitingChange, new Change(wanted, wantedJoins)) is null)
        {
            Inbox.Post(() => Apply(Interlocked.Exchange(ref waitingChange, null)!));
        }
    }

    /// <summary>Starts to lead, or to stand by, before any call that is made after this one.</summary>
    public void Become(Standing next) => Inbox.Post(() =>
    {
        // If another led in between, the switches no longer hold what our engine believes.
        var continues = next.Leads && standing.Leads && next.Succeeds == standing.Generation;
        standing = next;
        engine = continues ? engine : Fresh();
        switchboard.Serve(engine, next);
    });

    /// <summary>Reads the engine's state. What the query returns must be safe to use on another thread.</summary>
    /// <exception cref="RpcException">This is a standby, or too many calls wait.</exception>
    public Task<T> AskAsync<T>(Func<Engine, T> query) => CallAsync(() => query(Leading()));

    /// <summary>Like <see cref="AskAsync"/>, but a standby answers with the default value.</summary>
    public Task<T?> AskIfLeadingAsync<T>(Func<Engine, T> query) =>
        CallAsync(() => engine is null ? default : query(engine));

    /// <summary>Stops without a word to the switches, so that their tables stay as they are.</summary>
    public void Dispose()
    {
        Inbox.Post(() => stopped = true);
        thread.Join(TimeSpan.FromSeconds(2));
    }

    private void Apply(Change change)
    {
        configuration = change.Configuration;
        switchboard.Enforce(configuration);
        engine?.Configure(configuration);
        joins.Want(change.Joins, engine);
    }

    private Engine Leading() => engine ?? throw standing.Redirection();

    private Task<T> CallAsync<T>(Func<T> call)
    {
        var answer = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        var queued = Inbox.TryCall(() =>
        {
            try
            {
                answer.SetResult(call());
            }
            catch (Exception failure)
            {
                answer.SetException(failure);
            }
        });
        return queued
            ? answer.Task
            : throw tallies.Refuse(Refusal.Calls, $"{Inbox.MaxCalls} calls are waiting already.");
    }

    private void Run()
    {
        var turn = new Turn();
        var due = TimeSpan.Zero;
        while (!stopped)
        {
            Inbox.Take(turn, due);
            var start = Clock.Now;
            Deliver(turn.Urgent, reports: false);
            Deliver(turn.Reports, reports: true);
            try
            {
                due = Finish(turn);
            }
            catch (Exception failure)
            {
                Replace(failure);
                due = TimeSpan.Zero;
            }

            tallies.AddBusyTime(Clock.Now - start);
        }
    }

    private void Deliver(List<Delivery> deliveries, bool reports)
    {
        foreach (var delivery in deliveries)
        {
            try
            {
                delivery.Action?.Invoke();
                if (delivery is { Session: { } session, Batch: { } batch })
                {
                    switchboard.Receive(session, batch, delivery.At, reports);
                }
            }
            catch (Exception failure)
            {
                Replace(failure);
            }

            if (delivery.Last)
            {
                delivery.Batch!.Dispose();
            }
        }
    }

    // The engine steps before the call, so that no join waits for a reader, and a reader sees every earlier change.
    private TimeSpan Finish(Turn turn)
    {
        var due = TimeSpan.MaxValue;
        try
        {
            if (engine is not null)
            {
                foreach (var session in turn.Missed)
                {
                    switchboard.Missed(session);
                }

                joins.Place(engine);
                due = engine.Step(Clock.Now);
                due = joins.AreDue ? TimeSpan.Zero : due;
            }
        }
        finally
        {
            turn.Call?.Invoke();
        }

        return turn.Call is null ? due : TimeSpan.Zero;
    }

    // After an exception the engine's state cannot be trusted. The switches' can, and a fresh engine adopts it.
    private void Replace(Exception failure)
    {
        logger.EngineFailed(failure);
        tallies.CountEngineFailure();
        switchboard.HangUp("The engine failed, and a fresh one takes over.");
        if (Clock.Now - lastFailure < PauseBetweenFailures)
        {
            Thread.Sleep(PauseBetweenFailures);
        }

        lastFailure = Clock.Now;
        engine = Fresh();
        switchboard.Serve(engine, standing);
    }

    private Engine? Fresh()
    {
        if (!standing.Leads)
        {
            return null;
        }

        var fresh = new Engine(configuration, journal, seed: 1, RandomNumberGenerator.GetBytes(32));
        fresh.HostPortOpened += joins.OnPortOpened;
        return fresh;
    }

    private sealed record Change(Configuration Configuration, ImmutableArray<StandingJoin> Joins);
}
