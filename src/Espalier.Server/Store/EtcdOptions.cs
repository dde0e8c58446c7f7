using Espalier.Server.Primitives;

namespace Espalier.Server.Store;

/// <summary>The etcd cluster that holds the store and the election.</summary>
/// <param name="Urls">Its members, with commas between them.</param>
public sealed record EtcdOptions(string Urls)
{
    /// <summary>What all our keys start with. Controllers with the same prefix run the same network.</summary>
    public string Prefix { get; init; } = "/espalier";

    public TlsFiles Tls { get; init; } = new("--etcd");
}
