using Espalier.Core;

namespace Espalier.Settings;

/// <summary>All that a user can set for a controller. A new instance holds the defaults.</summary>
public sealed record Configuration
{
    /// <summary>The multicast algorithm of channels that name none; null for the default.</summary>
    public string? Algorithm { get; init; }

    /// <summary>Algorithms whose options differ from their defaults.</summary>
    public ImmutableArray<Algorithm> Tuned { get; init; } = [];

    /// <summary>The least fraction that is added to every rate, for packet headers.</summary>
    public double Headroom { get; init; } = 0.10;

    /// <summary>The fraction of each link that may be reserved.</summary>
    public double Reservable { get; init; } = 0.90;

    public Pace Pace { get; init; } = Pace.Instant;

    public ImmutableArray<LinkSetting> Links { get; init; } = [];

    /// <summary>
    /// The line-up, playlists included. Of two entries for the same groups, source and VLAN, the later wins.
    /// </summary>
    public ImmutableArray<ChannelSetting> Channels { get; init; } = [];

    public ServiceGroupSettings ServiceGroups { get; init; } = new();

    public ImmutableArray<ReservationSetting> Reservations { get; init; } = [];

    /// <summary>
    /// The ports that lead to multicast routers, such as <c>s1-eth5</c> or <c>s1:5</c>; null to have them learnt.
    /// </summary>
    public ImmutableArray<string>? Routers { get; init; }

    /// <summary>The datapath ids that may connect; empty for all.</summary>
    public ImmutableArray<ulong> AllowedSwitches { get; init; } = [];

    public IgmpSettings Igmp { get; init; } = new();

    public Limits Limits { get; init; } = new();

    public HistorySettings History { get; init; } = new();

    /// <summary>How long a sender may be silent before its tree is taken down.</summary>
    public TimeSpan SenderTimeout { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>How long a branch is kept after its last viewer, unless its room is needed.</summary>
    public TimeSpan Linger { get; init; } = TimeSpan.Zero;

    /// <summary>How often each switch's tables are read back and repaired.</summary>
    public TimeSpan AuditPeriod { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>Whether a search that has missed a feasible path is repeated before its viewer has to wait.</summary>
    public bool RepeatSearches { get; init; } = true;

    /// <summary>Whether the controller runs a sidecar for the ports of its own machine.</summary>
    public bool Sidecar { get; init; } = true;

    /// <summary>Whether a link that keeps losing packets on the wire is drained for a while.</summary>
    public bool AvoidLossyLinks { get; init; } = true;

    /// <summary>The switches, and the ports such as <c>s1:2</c>, that have been drained through the API.</summary>
    public IReadOnlySet<string> Drains { get; init; } = ImmutableHashSet<string>.Empty;

    /// <summary>Whether trees are refined in the background.</summary>
    public bool Refine { get; init; }
}

/// <summary>Whether live agents wait out the links' delays.</summary>
public enum Pace
{
    Instant,
    Real,
}
