using Espalier.Control.Multicast.Admission;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Protection;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Multicast;

/// <summary>
/// Keeps the two streams of each diverse pair apart. It looks at a pair whenever either tree has changed, before the
/// rules are written, so a branch that the agents have just found moves at no cost. A branch that carries the stream
/// moves only while the other stream is at rest.
/// </summary>
internal sealed class StreamDiversity
{
    private static readonly TimeSpan PauseBetweenMoves = TimeSpan.FromMilliseconds(100);

    private readonly Network network;
    private readonly Timers timers;
    private readonly EventReporter events;
    private readonly Fabric fabric;
    private readonly DiversePartners partners;
    private readonly InterfaceStateMachine interfaces;
    private readonly StreamInstaller installer;
    private readonly DelayBounds bounds;
    private readonly DetourRetries<MulticastStream> retries;
    private readonly HashSet<MulticastStream> dirty = [];
    private readonly HashSet<MulticastStream> pausing = [];

    /// <summary>By the stream whose pair is between two moves, the room that the second will need.</summary>
    private readonly Dictionary<MulticastStream, List<(LinkId Link, Holder Holder)>> heldRoom = [];

    public StreamDiversity(
        Network network,
        Timers timers,
        EventReporter events,
        Fabric fabric,
        DiversePartners partners,
        InterfaceStateMachine interfaces,
        StreamInstaller installer,
        DelayBounds bounds)
    {
        (this.network, this.timers, this.events, this.fabric) = (network, timers, events, fabric);
        (this.partners, this.interfaces, this.installer, this.bounds) = (partners, interfaces, installer, bounds);
        retries = new DetourRetries<MulticastStream>(timers, stream => dirty.Add(stream));
    }

    public void Retry() => retries.Schedule();

    /// <summary>A refusal changes no tree, and yet the other stream may be what stands in the way.</summary>
    public void OnDecided(Outcome outcome)
    {
        if (outcome.Tree.Feed.Owner is MulticastStream { Channel.Partner: not null } stream)
        {
            dirty.Add(stream);
        }
    }

    /// <summary>Whether a stream's tree could take these links without coming closer to its partner's.</summary>
    public bool StaysApart(MulticastStream stream, IEnumerable<LinkId> edges) => partners.Of(stream) is not { } other
        || new DiversePair(stream.Tree, other.Tree).StaysApart(stream.Tree, edges);

    /// <returns>Whether a tree has changed, so that admission has more to do.</returns>
    public bool Update()
    {
        foreach (var stream in installer.Changed)
        {
            if (stream.Channel?.Partner is not null)
            {
                dirty.Add(stream);
            }
        }

        var hasMoved = false;
        while (dirty.Count > 0 && network.IsQuiet)
        {
            var stream = dirty.First();
            dirty.Remove(stream);
            retries.Set(stream, isLacking: false);
            ReleaseRoom(stream);
            if (!stream.IsClosed && partners.Of(stream) is { } other)
            {
                ReleaseRoom(other);

                // The second of the line-up gives way, unless only the first has changed.
                var isSecond = stream.Channel!.Setting!.DiverseFrom is not null;
                hasMoved |= !dirty.Remove(other) || isSecond ? Separate(stream, other) : Separate(other, stream);
            }
        }

        return hasMoved;
    }

    private static bool IsAtRest(MulticastStream stream) => stream is { Stage: Stage.Steady, Move: null }
        && stream.Interfaces.All(oif => oif.IsConfirmed || oif.State == InterfaceState.Waiting);

    /// <summary>The viewers who lack only a path, at switches that the other stream reaches.</summary>
    private IEnumerable<OutgoingInterface> HeldBack(MulticastStream stream, MulticastStream other) =>
        stream.Interfaces.Where(oif =>
            oif is { State: InterfaceState.Waiting, Reason: Reason.Bandwidth or Reason.Displaced or Reason.Missed }
            && !oif.Entry.IsMember && other.Tree.IsMember(oif.Node) && interfaces.HasRoomAtEnds(oif));

    /// <param name="stream">The one to move, if either would do.</param>
    private bool Separate(MulticastStream stream, MulticastStream other)
    {
        var pair = new DiversePair(stream.Tree, other.Tree);
        var waiting = HeldBack(stream, other).Concat(HeldBack(other, stream)).ToLookup(oif => (NodeId?)oif.Node);
        retries.Set(stream, isLacking: waiting.Count > 0 || pair.Overlaps);
        if (stream.Route?.Active is not null || other.Route?.Active is not null)
        {
            return false;
        }

        foreach (var newcomer in waiting.Select(same => same.Key).Append(null))
        {
            if (pair.Improve(stream.Tree, newcomer) is var (edges, othersEdges)
                && !bounds.LateOn(stream, edges).Concat(bounds.LateOn(other, othersEdges)).Any())
            {
                TreeShape ShapeOf(MulticastStream of, List<LinkId> links) =>
                    new(of, links, [.. of.Tree.Members.Union(newcomer is { } node ? [node] : [])]);

                var (one, another) = (ShapeOf(stream, edges), ShapeOf(other, othersEdges));
                var due = NextMoves(one, another);
                Move(due, waiting[newcomer]);
                Pause(stream, [one, another]);
                return due.Count > 0;
            }
        }

        return false;
    }

    /// <summary>
    /// Has a pair looked at again soon, and holds the links that its plan still lacks. A detour could otherwise take
    /// the room that the first move has made, and the pair would move back and forth for ever.
    /// </summary>
    private void Pause(MulticastStream stream, TreeShape[] plan)
    {
        var held = heldRoom[stream] = [];
        foreach (var shape in plan)
        {
            var (feed, holder) = (shape.Stream.Feed, new Holder(shape.Stream.Feed.Rate) { Owner = shape.Stream });
            foreach (var link in shape.Edges)
            {
                if (!network.Ledger.Holds(link, feed) && network.Ledger.TryClaim(link, holder))
                {
                    held.Add((link, holder));
                }
            }
        }

        if (pausing.Add(stream))
        {
            timers.After(PauseBetweenMoves, () =>
            {
                pausing.Remove(stream);
                dirty.Add(stream);
            });
        }
    }

    private void ReleaseRoom(MulticastStream stream)
    {
        if (heldRoom.Remove(stream, out var held))
        {
            held.ForEach(each => network.Ledger.Release(each.Link, each.Holder));
        }
    }

    /// <summary>What may change now. The rest is planned again after a pause.</summary>
    private List<TreeShape> NextMoves(TreeShape one, TreeShape other)
    {
        var changed = new List<TreeShape> { one, other }.FindAll(shape =>
            !shape.Edges.ToHashSet().SetEquals(shape.Stream.Tree.Edges)
                || !shape.Members.All(shape.Stream.Tree.IsMember));
        var fitting =
            changed.FindAll(shape => shape.Edges.TrueForAll(link => network.Ledger.Fits(link, shape.Stream.Feed)));
        if (fitting.FindAll(shape => !Disturbs(shape)) is [_, ..] harmless)
        {
            return harmless;
        }

        // Where each needs the other's room, they can only move together.
        return !IsAtRest(one.Stream) || !IsAtRest(other.Stream) ? [] : fitting.Count > 0 ? [fitting[0]] : changed;
    }

    /// <summary>Whether a switch that gets the stream now would have to take it by another port.</summary>
    private bool Disturbs(TreeShape shape) => shape.Edges.Select(link => fabric.PortOf(link.Reverse)!).Any(port =>
        shape.Stream.EntryAt(port.Switch.Node) is { } entry && entry.IsFed() && entry.Desired.InPort != port.Id);

    private void Move(List<TreeShape> shapes, IEnumerable<OutgoingInterface> waiting)
    {
        foreach (var stream in shapes.Where(Disturbs).Select(shape => shape.Stream))
        {
            var detail = $"The tree of {stream} has moved, to keep apart from {stream.Channel!.Partner!.Name}";
            events.Report(new EngineEvent(EventKind.TreeMoved, null, detail)
            {
                Group = stream.Group.Address,
                Channel = stream.Channel.Name,
            });
        }

        shapes.Skip(1).ToList().ForEach(shape => shape.Stream.Tree.Reshape([], []));
        shapes.ForEach(shape => shape.Restore());
        foreach (var oif in waiting.Where(oif => oif.Entry.IsMember))
        {
            interfaces.Enqueue(oif, alone: false);
        }
    }
}
