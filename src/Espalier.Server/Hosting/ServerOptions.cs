using System.Net;
using Espalier.Server.Primitives;
using Espalier.Server.Store;

namespace Espalier.Server.Hosting;

/// <summary>The options of <c>espalier run</c>. Port 0 takes any free port.</summary>
public sealed record ServerOptions
{
    public const string DefaultState = ".espalier";

    public ImmutableArray<string> ConfigFiles { get; init; } = [];

    /// <summary>Overrides the files' default algorithm.</summary>
    public string? Algorithm { get; init; }

    /// <summary>The store's folder; null for the one that was last used, or else <see cref="DefaultState"/>.</summary>
    public string? State { get; init; }

    public EtcdOptions? Etcd { get; init; }

    public IPEndPoint OpenFlow { get; init; } = new(IPAddress.Loopback, 6653);

    /// <summary>A second OpenFlow address, which is left out if it is not free.</summary>
    public IPEndPoint? OpenFlowIfFree { get; init; }

    public IPEndPoint Http { get; init; } = new(IPAddress.Loopback, 9653);

    public IPEndPoint Grpc { get; init; } = new(IPAddress.Loopback, 9654);

    /// <summary>A further port, with metrics and health alone.</summary>
    public IPEndPoint? Metrics { get; init; }

    /// <summary>Where a standby sends clients while this controller leads; null for the gRPC address.</summary>
    public string? Advertise { get; init; }

    public string? TokenFile { get; init; }

    /// <summary>Holds a second token, which can only read.</summary>
    public string? ReadTokenFile { get; init; }

    public TlsFiles ApiTls { get; init; } = new("--tls");

    public TlsFiles OpenFlowTls { get; init; } = new("--openflow");

    /// <summary>Opens the API without a token and TLS: beyond loopback, and to the machine's other users.</summary>
    public bool Insecure { get; init; }

    /// <summary>Where the log goes; null for standard error.</summary>
    public ILoggerProvider? Log { get; init; }

    /// <summary>
    /// Exercises a multicast algorithm, so that its code is compiled before the first join. It returns whether it ran
    /// to its end. Null for no warm-up.
    /// </summary>
    public Func<string, bool>? WarmUp { get; init; }

    public TimeProvider Time { get; init; } = TimeProvider.System;
}
