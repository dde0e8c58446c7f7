using Espalier.Settings;
using Grpc.Core;

namespace Espalier.Server;

/// <summary>
/// Joins the files' configuration with what was asked for through the API, and hands the whole to the engine. Changes
/// are made one at a time, and each is in the store before it is acknowledged.
/// </summary>
internal sealed class Orders(Configuration file, IStore store, EngineLoop loop, Tallies tallies) : IDisposable
{
    public const int MaxEntries = 20_000;

    private readonly SemaphoreSlim turn = new(1);
    private volatile OrderBook book = OrderBook.Empty;
    private volatile Configuration file = file;
    private volatile Configuration whole = file;
    private bool mayDifferFromStore;
    private int waiting;

    public OrderBook Book => book;

    /// <summary>The configuration that is in force, or is about to be.</summary>
    public Configuration Whole => whole;

    /// <exception cref="StoreException">The store cannot be read.</exception>
    public Task LoadAsync() => InTurnAsync(ReadStoreAsync);

    public Task SetFileAsync(Configuration next) => InTurnAsync(() =>
    {
        file = next;
        Publish(book);
        return Task.CompletedTask;
    });

    /// <summary>Runs a call's change while no other runs. Only such a change may put, remove or try.</summary>
    public async Task<T> ChangeAsync<T>(Func<Task<T>> change)
    {
        try
        {
            if (Interlocked.Increment(ref waiting) > Inbox.MaxCalls)
            {
                throw tallies.Refuse(Refusal.Calls, $"{Inbox.MaxCalls} changes are waiting already.");
            }

            T answer = default!;
            await InTurnAsync(async () =>
            {
                if (loop.Standing is { Leads: false } standing)
                {
                    throw standing.Redirection();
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

    public async Task PutAsync(object order)
    {
        var next = With(order);
        await WriteAsync(OrderBook.KeyOf(order), OrderBook.TextOf(order));
        Publish(next);
    }

    /// <summary>Puts an order in force without storing it, and keeps it only if the test then passes.</summary>
    public async Task TryAsync(object order, Func<Task<bool>> test)
    {
        var (before, next, kept) = (book, With(order), false);
        Publish(next);
        try
        {
            if (await test())
            {
                await WriteAsync(OrderBook.KeyOf(order), OrderBook.TextOf(order));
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

    /// <param name="order">One that is in force.</param>
    /// <param name="name">What to call it in an error.</param>
    public async Task RemoveAsync(object order, string name)
    {
        if (!book.Has(order))
        {
            throw Errors.Of(StatusCode.FailedPrecondition, $"{name} comes from the configuration; remove it there.");
        }

        var key = OrderBook.KeyOf(order);
        await WriteAsync(key, null);
        Publish(new OrderBook(book.Entries.Remove(key)));
    }

    public void Dispose() => turn.Dispose();

    private OrderBook With(object order) => book.Entries.Count < MaxEntries || book.Has(order)
        ? new OrderBook(book.Entries.SetItem(OrderBook.KeyOf(order), order))
        : throw tallies.Refuse(Refusal.StoredEntries, $"The store holds {MaxEntries} entries, which is its limit.");

    private async Task InTurnAsync(Func<Task> work)
    {
        await turn.WaitAsync();
        try
        {
            await work();
        }
        finally
        {
            turn.Release();
        }
    }

    private async Task ReadStoreAsync()
    {
        Publish(OrderBook.Read(await store.LoadAsync(), store.Name));
        mayDifferFromStore = false;
    }

    // A write that fails may still have been made, if only its answer was lost.
    private async Task WriteAsync(string key, string? value)
    {
        mayDifferFromStore = true;
        await store.WriteAsync(key, value);
        mayDifferFromStore = false;
    }

    private void Publish(OrderBook next)
    {
        (book, whole) = (next, next.Over(file));
        loop.Configure(whole, next.Joins);
    }
}
