namespace Espalier.Server.Store;

/// <summary>Moves a standalone controller's store into etcd, so that <c>--etcd</c> loses none of its entries.</summary>
internal static class StoreImport
{
    /// <param name="mayWrite">This controller leads.</param>
    /// <returns>What was done, for the log; null if there was nothing to move.</returns>
    /// <exception cref="StoreException">The entries cannot be moved, and both stores are as they were.</exception>
    public static async Task<string?> RunAsync(string folder, EtcdStore etcd, bool mayWrite)
    {
        using var local = new SqliteStore(folder);
        var own = await local.LoadAsync();
        if (own.Count == 0)
        {
            return null;
        }

        var shared = await etcd.LoadAsync();
        var missing = own.Except(shared).ToList();
        if (missing.Count > 0 && (!mayWrite || shared.Except(own).Any()))
        {
            var cause = shared.Except(own).Any()
                ? "etcd has other entries already. Move the file away, and make its changes again by command"
                : "another controller leads. Start this one first, or move the file away";
            throw new StoreException(
                StoreFault.Unusable, $"The store {local.Name} has entries that etcd lacks, and {cause}.");
        }

        foreach (var (key, value) in missing)
        {
            await etcd.WriteAsync(key, value);
        }

        File.Move(local.Name, $"{local.Name}.moved-to-etcd", overwrite: true);
        return $"The entries of {local.Name} are in etcd now, and the file is kept as {local.Name}.moved-to-etcd";
    }
}
