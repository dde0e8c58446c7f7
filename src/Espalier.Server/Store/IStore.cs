namespace Espalier.Server;

/// <summary>Keeps what was asked for through the API, as text under keys. Calls come one at a time.</summary>
internal interface IStore : IDisposable
{
    /// <summary>What to call it in a message.</summary>
    string Name { get; }

    /// <exception cref="StoreException">It cannot be read, and has been left as it is.</exception>
    Task<IReadOnlyDictionary<string, string>> LoadAsync();

    /// <summary>
    /// Sets a key, or removes it if the value is null. The change is durable when the task completes.
    /// </summary>
    /// <exception cref="StoreException">The change may not have been made. What was there before is safe.</exception>
    Task WriteAsync(string key, string? value);
}

/// <summary>Why a store failed.</summary>
internal enum StoreFault
{
    /// <summary>It may work if tried again.</summary>
    Unavailable,
    Full,

    /// <summary>It is damaged, newer than this program, or someone else's.</summary>
    Unusable,
}

/// <summary>A store's failure. The message names the store and the cause.</summary>
internal sealed class StoreException(StoreFault fault, string message) : IOException(message)
{
    public StoreFault Fault => fault;
}
