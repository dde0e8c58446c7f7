using Espalier.Core;

namespace Espalier.Settings;

/// <summary>The querier's settings, with the defaults of RFC 3376, section 8.</summary>
public sealed record IgmpSettings
{
    /// <summary>The source of our queries. From 0.0.0.0 they yield to any other querier (RFC 4541).</summary>
    public IpAddress Querier { get; init; } = IpAddress.Any;

    public int Robustness { get; init; } = 2;

    public TimeSpan QueryInterval { get; init; } = TimeSpan.FromSeconds(125);

    public TimeSpan ResponseTime { get; init; } = TimeSpan.FromSeconds(10);

    public TimeSpan LastMemberInterval { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>Stops a stream as soon as the only viewer known on a port leaves, without asking for others.</summary>
    public bool ImmediateLeave { get; init; }
}
