using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Detours;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Planning;

/// <summary>
/// Keeps the two streams of each diverse pair apart. It looks at a pair whenever either tree has changed, before the
/// rules are written, so a branch that the agents have just found moves at no cost. A branch that carries the stream
/// moves only while the other stream is at rest.
/// </summary>
internal sealed class StreamDiversity(
    Network network,
    Timers timers,
    EventReporter events,
    DiversePartners partners,
    InterfaceStateMachine interfaces,
    PlanChanges changes,
    DelayBounds bounds)
{
    private static readonly TimeSpan PauseBetweenMoves = TimeSpan.FromMilliseconds(100);

    private readonly HashSet<MulticastStream> dirty = [];
    private readonly HashSet<MulticastStream> pausing = [];

    /// <summary>By the stream whose pair is between two moves, the room that the second will need.</summary>
    private readonly Dictionary<MulticastStream, List<(LinkId Link, Holder Holder)>> heldRoom = [];

    private DetourRetries<MulticastStream> Retries => field ??= new(timers, stream => dirty.Add(stream));

    public void Retry() => Retries.Schedule();

    /// <summary>A refusal changes no tree, and yet the other stream may be what stands in the way.</summary>
    public void OnDecided(Feed feed)
    {
        if (feed.Owner is MulticastStream { Channel.Partner: not null } stream)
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
        dirty.UnionWith(
            changes.All.Select(change => change.Stream).Where(stream => stream.Channel?.Partner is not null));
        var hasMoved = false;
        while (dirty.Count > 0 && network.IsQuiet)
        {
            var stream = dirty.First();
            dirty.Remove(stream);
            Retries.Set(stream, isLacking: false);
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

    private static bool IsAtRest(MulticastStream stream) => stream.Phase is null
        && stream.Interfaces.All(oif => oif.IsConfirmed || oif.State == InterfaceState.Waiting);

    /// <summary>The viewers who lack only a path, at switches that the other stream reaches.</summary>
    private IEnumerable<OutgoingInterface> HeldBack(MulticastStream stream, MulticastStream other) =>
        stream.Interfaces.Where(oif =>
            oif is { State: InterfaceState.Waiting, Reason: Reason.Bandwidth or Reason.Displaced or Reason.Missed }
            && !oif.Leaf.IsMember && other.Tree.IsMember(oif.Node) && interfaces.HasRoomAtEnds(oif));

    /// <param name="stream">The one to move, if either would do.</param>
    private bool Separate(MulticastStream stream, MulticastStream other)
    {
        var pair = new DiversePair(stream.Tree, other.Tree);
        var waiting = HeldBack(stream, other).Concat(HeldBack(other, stream)).ToLookup(oif => (NodeId?)oif.Node);
        Retries.Set(stream, isLacking: waiting.Count > 0 || pair.Overlaps);
        if (stream.Route?.Active is not null || other.Route?.Active is not null)
        {
            return false;
        }

        foreach (var newcomer in waiting.Select(same => same.Key).Append(null))
        {
            if (pair.Improve(stream.Tree, newcomer) is var (edges, othersEdges)
                && !bounds.LateOn(stream, edges).Concat(bounds.LateOn(other, othersEdges)).Any()
                && waiting[newcomer].All(oif => bounds.Admits(oif, oif.Stream == stream ? edges : othersEdges)))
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

    /// <summary>Whether a switch that brings a viewer the stream now would have to take it by another link.</summary>
    private bool Disturbs(TreeShape shape)
    {
        var entered = shape.Edges.Select(network.Topology.To).ToHashSet();
        return shape.Stream.Served.Where(oif => oif.IsConfirmed).SelectMany(oif => shape.Stream.Tree.PathTo(oif.Node))
            .Except(shape.Edges)
            .Any(link => entered.Contains(network.Topology.To(link)));
    }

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
        foreach (var oif in waiting.Where(oif => oif.Leaf.IsMember))
        {
            interfaces.Enqueue(oif, alone: false);
        }
    }
}
