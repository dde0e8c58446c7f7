namespace Espalier.Server.Store;

/// <summary>Durable text values by key, for the changes made through the API. Calls must not overlap.</summary>
internal interface IStore : IDisposable
{
    /// <summary>Its name in error messages.</summary>
    string Name { get; }

    /// <exception cref="StoreException">It cannot be read, and has been left as it is.</exception>
    Task<IReadOnlyDictionary<string, string>> LoadAsync();

    /// <summary>
    /// Sets a key, or removes it if the value is null. The change is durable when the task completes.
    /// </summary>
    /// <exception cref="StoreException">The change may not have been made. What was there before is safe.</exception>
    Task WriteAsync(string key, string? value);

    /// <summary>Makes these the only entries, as one change. It is durable when the task completes.</summary>
    /// <exception cref="StoreException">The store has either all of the old entries, or all of the new.</exception>
    Task ReplaceAsync(IReadOnlyDictionary<string, string> entries);
}
