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

    public ImmediateLeave ImmediateLeave { get; init; }
}

/// <summary>When a stream stops as soon as the only viewer known on a port leaves, without asking for others.</summary>
public enum ImmediateLeave
{
    /// <summary>Wherever no other viewer can be hidden behind the port.</summary>
    Auto,

    /// <summary>Written <c>true</c>.</summary>
    Always,

    /// <summary>Written <c>false</c>.</summary>
    Never,
}
