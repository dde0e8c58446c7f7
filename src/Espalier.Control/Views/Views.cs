using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Views;

// Immutable copies of the engine's state, which may be handed to any thread.

/// <param name="Entries">Its flows, groups and meters.</param>
/// <param name="Name">The bridge's name, made unique; the datapath id until it is known.</param>
public sealed record SwitchView(SwitchId Id, string Name, bool Up, bool HasMeters, int Ports, int Entries)
{
    /// <summary>What it has none of, or too few, such as <c>packet-rate meters</c>.</summary>
    public ImmutableArray<string> Lacks { get; init; } = [];

    /// <summary>The operator has taken it out of transit.</summary>
    public bool IsDrained { get; init; }
}

/// <summary>Where a link's figure came from.</summary>
public enum Origin
{
    Default,
    PortSpeed,
    Measured,
    Configured,

    /// <summary>A sidecar has read it from the port's qdisc.</summary>
    Shaper,
}

/// <summary>One direction of a link between switches, or a switch's port towards its hosts.</summary>
/// <param name="To">The far switch; null on a host port.</param>
public sealed record LinkView(string From, PortId Port, string PortName, string? To, PortId? ToPort)
{
    public required bool Up { get; init; }

    /// <summary>The port would close a loop, and carries nothing.</summary>
    public bool Blocked { get; init; }

    public required LinkFigures Figures { get; init; }

    public required (Origin Capacity, Origin Delay, Origin Cost) Origins { get; init; }

    /// <summary>The most that may be reserved.</summary>
    public required Rate Limit { get; init; }

    public required Rate Reserved { get; init; }

    /// <summary>The part of <see cref="Reserved"/> that is held for detours.</summary>
    public Rate Backup { get; init; }

    public Queueing Queueing { get; init; }

    /// <summary>Why the port can have no queues, and what to do about that; null if it can, or needs none.</summary>
    public string? QueueObstacle { get; init; }

    /// <summary>The queue that the port needs in order to lose nothing, if all its traffic bursts at once.</summary>
    public long BufferBytes { get; init; }

    /// <summary>How long other traffic can make a reserved packet wait at the port.</summary>
    public TimeSpan LongestWait { get; init; }

    public required long TransmittedBytes { get; init; }

    /// <summary>What the configuration calls the port, if anything.</summary>
    public string? Name { get; init; }

    public LossView Loss { get; init; }

    /// <summary>The operator has drained it, or a switch at one of its ends.</summary>
    public bool IsDrained { get; init; }

    /// <summary>It has lost packets, and carries only what has no other way.</summary>
    public bool IsAvoided { get; init; }

    /// <summary>The viewers who lose packets to it, with the channel that has the most first.</summary>
    public ImmutableArray<HurtViewers> Hurt { get; init; } = [];

    /// <summary>On a host port, the direction from the hosts or the router.</summary>
    public InwardView? Inward { get; init; }
}

/// <summary>The direction of a host's link that comes into the switch. Its figures are those of the other.</summary>
public readonly record struct InwardView(Rate Limit, Rate Reserved, long Bytes);

/// <summary>
/// An entry of the line-up, or a group in use. Every group under a prefix entry counts towards that entry.
/// </summary>
/// <param name="Name">Unique among channels: the entry's name, or else its group or prefix.</param>
/// <param name="Setting">Null for a service group, and when there is no line-up.</param>
public sealed record ChannelView(string Name, IpPrefix Group, ChannelSetting? Setting, string Algorithm)
{
    public required ImmutableArray<IpAddress> Senders { get; init; }

    /// <summary>The ports that receive it.</summary>
    public required int Viewers { get; init; }

    /// <summary>The ports that have asked for it and receive nothing.</summary>
    public required int Waiting { get; init; }

    /// <summary>If it is protected or one of a pair, the ports that the failure of one link could cut off.</summary>
    public int Unprotected { get; init; }

    /// <summary>What its senders have offered, as counted at their first switch.</summary>
    public required long Bytes { get; init; }

    public required long DroppedBytes { get; init; }

    /// <summary>It is for discovery or clocks, and has no viewers.</summary>
    public bool IsService { get; init; }

    /// <summary>The switches that it is pinned to.</summary>
    public ImmutableArray<PinView> Pins { get; init; } = [];

    /// <summary>Some sender's packets are arriving.</summary>
    public bool IsOnAir { get; init; }

    /// <summary>Those of its viewers whose sender has fallen silent.</summary>
    public int OffAirViewers { get; init; }

    /// <summary>The most that any of its senders offers and needs; null until one has been measured.</summary>
    public DemandView? Demand { get; init; }
}

/// <summary>A channel's pin to one switch, and what keeps its tree from standing there, if anything does.</summary>
public sealed record PinView(string Switch, Reason Reason, bool Stands = false);

/// <summary>One host's membership of one group.</summary>
/// <param name="Host">Null for a join made on behalf of the port.</param>
/// <param name="Delay">
/// When served, that of the links between the switches. Under a bound it is all that the bound counts: the hosts' links
/// and <see cref="Wait"/> too.
/// </param>
public sealed record ViewerView(
    IpAddress? Host, string Switch, PortId Port, IpAddress Group, string Channel, Reason Reason, TimeSpan? Delay)
{
    /// <summary>The VLAN on which it has joined; 0 for the untagged network.</summary>
    public ushort Vlan { get; init; }

    /// <summary>What the configuration calls the port, if anything.</summary>
    public string? PortName { get; init; }

    /// <summary>It is served, but the sender has fallen silent.</summary>
    public bool IsOffAir { get; init; }

    /// <summary>It is served, but a link on the way loses packets.</summary>
    public bool IsLossy { get; init; }

    /// <summary>Under a bound, how long other traffic can make its packets wait.</summary>
    public TimeSpan Wait { get; init; }

    /// <summary>Its channel is protected or one of a pair, and yet the failure of one link could cut it off.</summary>
    public bool IsUnprotected { get; init; }

    /// <summary>How much later this feed arrives than the other of its pair; null unless the switch has both.</summary>
    public TimeSpan? Lag { get; init; }
}

/// <summary>One link of a tree or path, in the direction of the data.</summary>
public sealed record HopView(string From, PortId Port, string To, TimeSpan Delay);

/// <summary>The way that the switches take by themselves if a link fails.</summary>
public sealed record DetourView(HopView Link, ImmutableArray<HopView> Path)
{
    public required TimeSpan AddedDelay { get; init; }

    /// <summary>The link has failed, and the traffic has yet to move to a new route.</summary>
    public required bool InUse { get; init; }
}

/// <summary>The tree of one sender to one group.</summary>
/// <param name="Sender">0.0.0.0 while a router has been asked for any source, and has sent nothing.</param>
public sealed record TreeView(IpAddress Group, IpAddress Sender, string Switch, PortId Port)
{
    public required string Channel { get; init; }

    public required string Algorithm { get; init; }

    /// <summary>The VLAN on which it is sent; 0 for the untagged network.</summary>
    public ushort Vlan { get; init; }

    /// <summary>What it holds on each link, headroom included.</summary>
    public required Rate Reserved { get; init; }

    /// <summary>It stands ready at a router port, and no packet has come yet.</summary>
    public bool IsAwaited { get; init; }

    /// <summary>Whether the first switch has confirmed a meter for it.</summary>
    public required bool Policed { get; init; }

    /// <summary>Parents come before their children.</summary>
    public required ImmutableArray<HopView> Edges { get; init; }

    public required ImmutableArray<ViewerView> Viewers { get; init; }

    public ImmutableArray<DetourView> Detours { get; init; } = [];

    /// <summary>The name of the channel that it is kept apart from, if any.</summary>
    public string? DiverseFrom { get; init; }
}

/// <summary>The answer to "why does this host have, or not have, this group?"</summary>
/// <param name="Code">
/// <c>served</c>; <c>sender_silent</c>, <c>over_rate</c> or <c>lossy</c>, which are served too; <c>no_report</c>,
/// <c>searching</c>, or a <see cref="Reason"/> in snake case.
/// </param>
/// <param name="Text">A few sentences for a person.</param>
/// <param name="Path">The way that it is served, or the feasible way that was missed.</param>
public sealed record Explanation(string Code, string Text, ImmutableArray<HopView> Path)
{
    /// <summary>The links that have no room for it, each by a port at one of its ends.</summary>
    public ImmutableArray<PortView> FullLinks { get; init; } = [];
}

/// <summary>The kinds of unreserved traffic that have meters. Metrics spell these in snake case.</summary>
public enum TrafficClass
{
    /// <summary>Ordinary unicast, and the channels without a rate, which share its meter.</summary>
    Unicast,

    /// <summary>Broadcasts and link-local multicast.</summary>
    Flood,
    Service,
    ArpDhcp,

    /// <summary>What hosts send to the controller.</summary>
    Control,
}

/// <summary>What the meters of one class have dropped on one switch.</summary>
public sealed record UnreservedDrops(string Switch, TrafficClass Class, long Bytes);

/// <summary>Totals since the engine started. Every label that can occur is present from the start.</summary>
public sealed record CountersView
{
    /// <summary>Joins by their answer; <see cref="Reason.None"/> counts those admitted.</summary>
    public required ImmutableDictionary<Reason, long> Joins { get; init; }

    public required ImmutableArray<MessageCount> AgentMessages { get; init; }

    public required ImmutableDictionary<Limit, long> LimitsHit { get; init; }

    /// <summary>Reports, queries and probes that were read and not acted on.</summary>
    public ImmutableDictionary<DiscardCause, long> Discarded { get; init; } =
        Enum.GetValues<DiscardCause>().ToImmutableDictionary(cause => cause, _ => 0L);

    /// <summary>For every switch that is listed, and every class.</summary>
    public ImmutableArray<UnreservedDrops> UnreservedDrops { get; init; } = [];

    public required long PacketIns { get; init; }

    public required long OpenFlowErrors { get; init; }

    /// <summary>Entries that an audit found missing, changed or foreign.</summary>
    public required long Repairs { get; init; }

    /// <summary>Discovery packets that were forged, stale or replayed.</summary>
    public required long BadProbes { get; init; }
}
