namespace Espalier.Server.Tests;

/// <summary>Replacing all of a store, in SQLite and in a real etcd with its default limits.</summary>
public sealed class ReplacementTests : IDisposable
{
    private static readonly Dictionary<string, string> Old = new() { ["a/old"] = "1", ["z/old"] = "2" };

    /// <summary>Over etcd's limits on a transaction, both in operations and in bytes.</summary>
    private static readonly Dictionary<string, string> New = Enumerable.Range(0, 300)
        .ToDictionary(number => $"new/{number}", number => new string('x', number < 100 ? 20_000 : 1));

    private readonly ScratchFolder folder = new();
    private readonly string url = $"http://127.0.0.1:{ChildProcess.FreePort()}";
    private ChildProcess? etcd;

    public void Dispose()
    {
        etcd?.Dispose();
        folder.Dispose();
    }

    [Fact]
    public async Task Sqlite_keeps_the_old_entries_when_the_disk_fills_on_the_way()
    {
        using (var small = new SqliteStore(folder.PathOf("state")) { MaxPages = 50 })
        {
            await small.ReplaceAsync(Old);

            var failure = await Assert.ThrowsAsync<StoreException>(() => small.ReplaceAsync(New));

            Assert.Equal(StoreFault.Full, failure.Fault);
            Assert.Equal(Old, await small.LoadAsync());
            await small.WriteAsync("a/old", null);
        }

        using var reopened = new SqliteStore(folder.PathOf("state"));
        Assert.Equal(["z/old"], (await reopened.LoadAsync()).Keys);
    }

    [Fact]
    public async Task Etcd_shows_a_reader_all_of_the_old_or_all_of_the_new_and_ends_in_its_usual_form()
    {
        using var store = await LeadAsync();

        var replacing = store.ReplaceAsync(New);
        do
        {
            var seen = await store.LoadAsync();
            Assert.Equal(seen.ContainsKey("a/old") ? Old : New, seen);
        }
        while (!replacing.IsCompleted);

        await replacing;
        Assert.Equal(New, await store.LoadAsync());
        await AssertSettledAsync(store, New.Count);
    }

    [Fact]
    public async Task A_leader_that_is_replaced_while_it_stages_changes_nothing()
    {
        using var store = await LeadAsync();
        var fence = store.Fence!;
        await store.WriteAsync(fence, EtcdStore.Schema, EtcdStore.Put(store.Key("staged/left"), "over"));
        using var next = await LeadAsync();

        var failure = await Assert.ThrowsAsync<StoreException>(() => new EtcdReplacement(store, fence).StageAsync(New));

        Assert.Contains("another leads", failure.Message);
        Assert.Equal(Old, await next.LoadAsync());
        await next.ReplaceAsync(New);
        Assert.Equal(New, await next.LoadAsync());
    }

    [Fact]
    public async Task The_next_leader_has_the_new_entries_and_finishes_a_copy_that_was_cut_short()
    {
        using var store = await LeadAsync();
        var replacement = new EtcdReplacement(store, store.Fence!);
        await replacement.StageAsync(New);
        using var next = await LeadAsync();

        await Assert.ThrowsAsync<StoreException>(replacement.FinishAsync);

        Assert.Equal(New, await next.LoadAsync());
        await next.WriteAsync("new/0", null);
        Assert.Equal(New.Skip(1).ToDictionary(), await next.LoadAsync());
        await AssertSettledAsync(next, New.Count - 1);
    }

    private static async Task AssertSettledAsync(EtcdStore store, int entries)
    {
        var keys = await store.ReadAsync("store");
        Assert.Equal((entries + 1, "1"), (keys.Count, keys["schema"].Value.ToStringUtf8()));
        Assert.Empty(await store.ReadAsync(EtcdReplacement.Folder));
    }

    /// <summary>Raises the generation, as an election does. The first leader starts etcd, and fills it.</summary>
    private async Task<EtcdStore> LeadAsync()
    {
        var isFirst = etcd is null;
        etcd ??= EtcdProcess.Start(folder.PathOf("etcd"), url, $"http://127.0.0.1:{ChildProcess.FreePort()}");
        var store = new EtcdStore(new EtcdOptions(url));
        var generation = store.Key("election/generation");
        await Until(async () =>
            await Record.ExceptionAsync(() => store.CommitAsync([], [EtcdStore.Put(generation, "1")])) is null);
        store.Fence = EtcdStore.Unchanged(generation, (await store.ReadAsync("election"))["generation"]);
        if (isFirst)
        {
            await store.ReplaceAsync(Old);
        }

        return store;
    }
}
