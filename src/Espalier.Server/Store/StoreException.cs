namespace Espalier.Server.Store;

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
