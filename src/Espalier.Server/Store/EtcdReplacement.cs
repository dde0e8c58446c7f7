using Etcdserverpb;

namespace Espalier.Server.Store;

/// <summary>
/// Replaces all entries in etcd as one change, though they may not fit in one transaction. The new entries are staged
/// in a folder of their own. One write then marks the store as replaced, and from then on readers take the staged
/// entries. Last, those are copied into place. Whoever next writes finishes a copy that was cut short.
/// </summary>
/// <param name="fence">The same for every step, so that a controller that has ceased to lead cannot resume.</param>
internal sealed class EtcdReplacement(EtcdStore etcd, Compare fence)
{
    public const string Folder = "staged";

    /// <summary>It stands in place of the schema, so that a release that knows nothing of staging stays out.</summary>
    public const string Mark = $"{EtcdStore.Schema}, staged";

    // By default etcd takes 128 operations and 1.5 MiB in a transaction.
    private const int MaxOperations = 100;
    private const int MaxBytes = 512 << 10;

    /// <summary>Once it returns, the entries are the store's. Until its last write, the old ones are.</summary>
    public async Task StageAsync(IReadOnlyDictionary<string, string> entries)
    {
        await etcd.WriteAsync(fence, EtcdStore.Schema, DeleteStaged());
        await PutAsync(Folder, entries, EtcdStore.Schema);
        await etcd.WriteAsync(fence, Mark);
    }

    /// <summary>Copies the staged entries into place. The store must be marked.</summary>
    public async Task FinishAsync()
    {
        var staged = await etcd.LoadAsync();

        // etcd refuses a transaction that deletes and puts one key, so the schema's is spared.
        await etcd.WriteAsync(fence, Mark, Delete("store/", "store/schema"), Delete("store/schema\0", "store0"));
        await PutAsync("store", staged, Mark);
        await etcd.WriteAsync(fence, EtcdStore.Schema, DeleteStaged());
    }

    private RequestOp DeleteStaged() => Delete($"{Folder}/", $"{Folder}0");

    private RequestOp Delete(string from, string before) =>
        new() { RequestDeleteRange = new() { Key = etcd.Key(from), RangeEnd = etcd.Key(before) } };

    private async Task PutAsync(string folder, IReadOnlyDictionary<string, string> entries, string schema)
    {
        var puts = new Queue<RequestOp>(
            entries.Select(entry => EtcdStore.Put(etcd.Key($"{folder}/{entry.Key}"), entry.Value)));
        while (puts.Count > 0)
        {
            List<RequestOp> batch = [];
            for (var bytes = 0; bytes < MaxBytes && batch.Count < MaxOperations && puts.TryDequeue(out var put);)
            {
                batch.Add(put);
                bytes += put.CalculateSize();
            }

            await etcd.WriteAsync(fence, schema, [.. batch]);
        }
    }
}
