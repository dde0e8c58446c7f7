using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Views;

/// <summary>What the engine asks of the sidecar on a port's machine.</summary>
/// <param name="Name">That of its interface, as the switch claims.</param>
public sealed record PortPlan(SwitchId Switch, PortId Port, string Name, ulong Mac)
{
    /// <summary>What it may send, unless its shaper allows less; null for whatever the shaper allows.</summary>
    public Rate? Limit { get; init; }

    /// <summary>With none, the port is only to be read.</summary>
    public ImmutableArray<QueuePlan> Queues { get; init; } = [];
}

/// <summary>What a queue is for. A port has any number of the first kind, and one of each other.</summary>
public enum QueueKind
{
    /// <summary>One stream, one reservation, or the detours.</summary>
    Reserved,

    /// <summary>What shows that the link works: probes, BFD, CFM and LACP.</summary>
    Probes,

    /// <summary>What hosts need to find each other and their channels: ARP, DHCP, IGMP and their IPv6 forms.</summary>
    Neighbours,

    /// <summary>Streams that have just been admitted, until the sidecar has made their queues.</summary>
    Newcomers,
    Unreserved,
}

/// <summary>A queue is sure of its rate, and may borrow up to the port's.</summary>
/// <param name="BufferPackets">Null for as many as the port held before it had queues.</param>
public sealed record QueuePlan(QueueKind Kind, Rate Rate, int? BufferPackets, ImmutableArray<Selector> Selectors)
{
    /// <summary>What it carries has a delay bound, so it is served and borrows before the others.</summary>
    public bool IsUrgent { get; init; }
}

/// <summary>Frames that go into a queue, as they leave the port.</summary>
/// <param name="Rank">Of the selectors that match a frame, the one with the lowest rank gets it.</param>
/// <param name="KeepsOrder">They are to change queues between two bursts, though that may take a moment.</param>
public readonly record struct Selector(int Rank, Match Match, bool KeepsOrder = false);

/// <summary>What a sidecar has found of a port.</summary>
public sealed record PortReport
{
    /// <summary>What its shaper lets through; null if it has none.</summary>
    public Rate? Rate { get; init; }

    /// <summary>What netem adds; null if nothing does.</summary>
    public TimeSpan? Delay { get; init; }

    public TimeSpan Jitter { get; init; }

    /// <summary>It is a veth or a tap, which has no speed of its own.</summary>
    public bool IsVirtual { get; init; }

    public bool RunsBfd { get; init; }

    public bool IsQueued { get; init; }

    /// <summary>What its queue for unreserved traffic has dropped. Another sidecar counts from zero.</summary>
    public ulong DroppedBytes { get; init; }

    public QueueDrops Drops { get; init; }

    /// <summary>Why it cannot have queues, and what to do about that; null if it can.</summary>
    public string? Obstacle { get; init; }
}

/// <summary>The packets that a port's queues have dropped. Another sidecar counts from zero.</summary>
/// <param name="Reserved">Those of reserved traffic.</param>
/// <param name="Shared">That of unreserved traffic, or the port's only one.</param>
public readonly record struct QueueDrops(long Reserved, long Shared);

/// <summary>A port's VLANs, as its bridge's own database has them.</summary>
/// <param name="Native">The VLAN of its untagged frames; null if they belong to the untagged network.</param>
/// <param name="Trunks">The tags that it carries, with 0 for the untagged network.</param>
public sealed record BridgePortVlans(ushort? Native, ImmutableArray<ushort> Trunks);

/// <summary>What keeps a port's reservations from other traffic, from the weakest to the best.</summary>
public enum Queueing
{
    /// <summary>It can have no queues, and meters hold unreserved traffic to what is left.</summary>
    None,

    /// <summary>It gets queues as soon as something is reserved on it.</summary>
    Ready,
    Queued,

    /// <summary>It is virtual and has no rate, so no packet ever waits there.</summary>
    NotNeeded,
}
