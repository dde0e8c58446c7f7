using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Store;
using Espalier.Server.Telemetry;
using Espalier.Settings;
using Grpc.Core;

namespace Espalier.Server.Intents;

/// <summary>
/// Merges the files' configuration with the intents made through the API, and gives the result to the engine. Changes
/// are made one at a time, and each is in the store before it is acknowledged.
/// </summary>
internal sealed class IntentRegistry(
    Configuration file, IStore store, EngineLoop loop, Journal journal, ServerMetrics serverMetrics) : IDisposable
{
    public const int MaxEntries = 20_000;

    private readonly SemaphoreSlim mutex = new(1);
    private volatile IntentSet current = IntentSet.Empty;
    private volatile Configuration file = file;
    private volatile Configuration effective = file;
    private volatile MergedLineup lineup = new(file.Channels, []);

    /// <summary>Who or what makes the change that is under way; null while the store is being loaded.</summary>
    private string? origin;
    private bool mayDifferFromStore;
    private int waiting;

    /// <summary>Raised with each new effective configuration, one at a time.</summary>
    public event Action<Configuration>? Published;

    public IntentSet Current => current;

    public MergedLineup Lineup => lineup;

    /// <summary>The configuration that is in force, or is about to be.</summary>
    public Configuration Effective => effective;

    /// <summary>The line-up with which this controller began to lead.</summary>
    public ImmutableArray<ChannelSetting> LineupAsLoaded { get; private set; } = file.Channels;

    /// <exception cref="StoreException">The store cannot be read.</exception>
    public Task LoadAsync() => ExclusivelyAsync(null, async () =>
    {
        await ReadStoreAsync();
        LineupAsLoaded = lineup.Entries;
    });

    /// <summary>The line-up that other intents would give.</summary>
    public MergedLineup LineupUnder(IntentSet intents) => new(file.Channels, intents.Entries.Values);

    /// <param name="edited">The files that have changed, in words.</param>
    public Task SetFileAsync(Configuration next, string edited) => ExclusivelyAsync($"in {edited}", () =>
    {
        file = next;
        Publish(current);
        return Task.CompletedTask;
    });

    /// <summary>Runs one change at a time. Intents may be put, tried or removed only inside such a change.</summary>
    public async Task<T> ChangeAsync<T>(ServerCallContext call, Func<Task<T>> change)
    {
        try
        {
            if (Interlocked.Increment(ref waiting) > Inbox.MaxCalls)
            {
                throw serverMetrics.Reject(RejectionCause.Calls, $"{Inbox.MaxCalls} changes are waiting already.");
            }

            T answer = default!;
            await ExclusivelyAsync($"by {Caller.Of(call)}", async () =>
            {
                if (loop.Leadership is { IsLeader: false } leadership)
                {
                    throw leadership.NotLeaderError();
                }

                if (mayDifferFromStore)
                {
                    await ReadStoreAsync();
                }

                answer = await change();
            });
            return answer;
        }
        finally
        {
            Interlocked.Decrement(ref waiting);
        }
    }

    public async Task PutAsync(object intent)
    {
        var next = With(intent);
        await WriteAsync(IntentCodec.KeyOf(intent), IntentCodec.Format(intent));
        Publish(next);
    }

    /// <summary>Applies an intent without storing it, and keeps it only if the test then passes.</summary>
    public async Task TryAsync(object intent, Func<Task<bool>> test)
    {
        var (before, next, kept) = (current, With(intent), false);
        Publish(next);
        try
        {
            if (await test())
            {
                await WriteAsync(IntentCodec.KeyOf(intent), IntentCodec.Format(intent));
                kept = true;
            }
        }
        finally
        {
            if (!kept)
            {
                Publish(before);
            }
        }
    }

    /// <param name="intent">A setting that is in force, from the API or from a file.</param>
    /// <param name="name">Its name in an error message.</param>
    public async Task RemoveAsync(object intent, string name)
    {
        if (!current.Has(intent))
        {
            throw RpcErrors.Of(
                StatusCode.FailedPrecondition, $"{name} comes from the configuration; remove it there.");
        }

        await WriteAsync(IntentCodec.KeyOf(intent), null);
        Publish(current.Without(intent));
    }

    public void Dispose() => mutex.Dispose();

    private IntentSet With(object intent) => current.Entries.Count < MaxEntries || current.Has(intent)
        ? current.With(intent)
        : throw serverMetrics.Reject(
            RejectionCause.StoredEntries, $"The store holds {MaxEntries} entries, which is its limit.");

    private async Task ExclusivelyAsync(string? changedBy, Func<Task> work)
    {
        await mutex.WaitAsync();
        try
        {
            origin = changedBy;
            await work();
        }
        finally
        {
            mutex.Release();
        }
    }

    private async Task ReadStoreAsync()
    {
        Publish(IntentSet.Read(await store.LoadAsync(), store.Name));
        mayDifferFromStore = false;
    }

    // A write that fails may still have been made, if only its answer was lost.
    private async Task WriteAsync(string key, string? value)
    {
        mayDifferFromStore = true;
        await store.WriteAsync(key, value);
        mayDifferFromStore = false;
    }

    private void Publish(IntentSet next)
    {
        var before = lineup.Entries;
        (current, lineup) = (next, LineupUnder(next));
        foreach (var change in origin is null ? [] : LineupChanges.Between(before, lineup.Entries, origin))
        {
            journal.OnEvent(change);
        }

        effective = file with
        {
            Channels = lineup.Entries,
            Reservations = next.ReservationsOver(file),
            Drains = next.Drains,
        };
        loop.Configure(effective, next.Joins);
        Published?.Invoke(effective);
    }
}
