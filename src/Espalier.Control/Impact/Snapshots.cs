using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Impact;

// Copies of what a failure could touch. They refer to nothing that the engine changes.

/// <param name="Viewers">By switch, the ports that are served.</param>
/// <param name="Detours">Null unless it is protected.</param>
/// <param name="Partner">The id of the stream that it is kept apart from, if any.</param>
internal sealed record StreamSnapshot(
    uint Id,
    string Channel,
    IpAddress Group,
    int Priority,
    MulticastAlgorithm Algorithm,
    (NodeId Source, Rate Rate, DelayBound Bound) Feed,
    HashSet<LinkId> Edges,
    Dictionary<NodeId, ImmutableArray<PortId>> Viewers,
    ImmutableArray<Detour>? Detours,
    uint? Partner)
{
    /// <summary>The switches where viewers wait for a path. They compete for what a failure frees.</summary>
    public required List<NodeId> Waiting { get; init; }

    /// <summary>Under a bound: by switch, the least that the hosts' links add for one of its viewers.</summary>
    public required Dictionary<NodeId, TimeSpan> Ends { get; init; }

    public int ViewerCount { get; } = Viewers.Values.Sum(ports => ports.Length);
}

/// <param name="Call">Only its figures are read.</param>
/// <param name="Detours">Null unless it is protected.</param>
internal sealed record ReservationSnapshot(
    string Id,
    PortId Port,
    UnicastAlgorithm Algorithm,
    Call Call,
    ImmutableArray<CallPath> Paths,
    ImmutableArray<Detour>? Detours);

/// <summary>One direction of a link, or of a host port.</summary>
/// <param name="Free">What can still be reserved.</param>
/// <param name="Wait">How long others can make a packet wait at its port, if that has queues.</param>
internal sealed record LinkSnapshot(NodeId From, NodeId To, bool IsUp, LinkFigures Figures, Rate Free, TimeSpan Wait);

/// <param name="Names">What users may call it: either port by its number or its name, or the two switches.</param>
internal sealed record NamedLink(LinkId Id, string Title, ImmutableArray<string> Names);

internal sealed record NetworkState(
    ImmutableArray<string> Switches,
    ImmutableArray<LinkSnapshot> Links,
    ImmutableArray<NamedLink> NamedLinks,
    ImmutableArray<StreamSnapshot> Streams,
    ImmutableArray<ReservationSnapshot> Reservations);
