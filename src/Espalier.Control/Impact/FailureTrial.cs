using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Impact;

/// <summary>Plays one failure on a scratch network, and says what becomes of each viewer and reservation.</summary>
/// <param name="failed">One direction of each link that fails.</param>
/// <param name="gone">The switch that fails, if one does.</param>
internal sealed class FailureTrial(NetworkState state, List<LinkId> failed, NodeId? gone)
{
    private readonly HashSet<LinkId> down = [.. failed, .. failed.Select(link => link.Reverse)];

    public List<AffectedView> Run()
    {
        var hit = state.Streams.Where(IsHit).ToList();
        if (hit.Count == 0 && !state.Reservations.Any(IsHit))
        {
            return [];
        }

        // The others matter if they wait for room, can be pre-empted, or have detours that can give way.
        var seeking = hit.Union(state.Streams.Where(stream => stream.Waiting.Count > 0)).ToHashSet();
        var top = seeking.Max(stream => (int?)stream.Priority);
        var scratch = new ScratchNetwork(state, state.Streams.Where(
            each => seeking.Contains(each) || each.Priority < top || each.Detours is not null));
        var struck = scratch.Trees.SelectMany(tree => tree.Stream.Viewers.Keys, (Tree, Node) => (Tree, Node))
            .Where(each => IsCutOff(each.Tree, each.Node))
            .ToDictionary(each => each, each => HasDetour(each.Tree, each.Node));
        var calls = scratch.Calls.FindAll(call => IsHit(call.Reservation)).ConvertAll(call => (call, HasDetour(call)));

        var repair = new ScratchRepair(scratch);
        repair.Run(failed);

        var touched = struck.Keys.Union(repair.Displaced).ToList();
        var stopped = touched.Where(each => !struck.GetValueOrDefault(each) || !each.Tree.Tree.IsMember(each.Node))
            .Select(each => (each.Tree.Stream.Id, each.Node))
            .ToHashSet();
        var watched = state.Streams.Where(stream => stream.Partner is not null)
            .SelectMany(stream => stream.Viewers.Keys, (stream, node) => (stream.Id, node))
            .ToHashSet();
        Fate FateOf(ScratchTree tree, NodeId node) => node == gone ? Fate.Lost
            : !stopped.Contains((tree.Stream.Id, node)) ? Fate.Detour
            : tree.Stream.Partner is { } other && watched.Contains((other, node)) && !stopped.Contains((other, node))
                ? Fate.OtherFeed
            : tree.Tree.IsMember(node) && HasTimelyWay(tree, node) ? Fate.Rerouted
            : Fate.Lost;
        return
        [
            .. from each in touched
               select View(each.Tree, each.Node, FateOf(each.Tree, each.Node), wasDisplaced: !struck.ContainsKey(each)),
            .. calls.Select(each => View(each.call, each.Item2)),
        ];
    }

    private bool IsHit(StreamSnapshot stream) => stream.Edges.Overlaps(down) || stream.Feed.Source == gone;

    private bool IsHit(ReservationSnapshot reservation) =>
        reservation.Call.Source == gone || reservation.Paths.Any(path => path.Links.Any(down.Contains));

    private bool IsCutOff(ScratchTree tree, NodeId node) =>
        node == gone || tree.Tree.PathTo(node).Exists(down.Contains);

    private bool Survives(ProtectedRoute route, LinkId link) =>
        route.Detours.TryGetValue(link, out var detour) && !detour.Path.Any(down.Contains);

    private bool HasDetour(ScratchTree tree, NodeId node) => node != gone && tree.Tree.PathTo(node).Where(down.Contains)
        .All(link => Survives(tree.Route, link)
            && IsInTime(tree, node, tree.Tree.PathTo(node).Except([link]).Concat(tree.Route.Detours[link].Path)));

    private bool HasTimelyWay(ScratchTree tree, NodeId node)
    {
        var (network, feed) = (tree.Tree.Network, tree.Tree.Feed);
        double? WeightOf(LinkId link) => network.Ledger.Fits(link, feed) ? LatencyOf(link).Ticks + 1 : null;
        return feed.Bound.Limit is null
            || IsInTime(tree, node, WeightedPath.Find(network.Topology, feed.Source, node, WeightOf) ?? []);
    }

    private bool IsInTime(ScratchTree tree, NodeId node, IEnumerable<LinkId> path) => tree.Stream.Feed.Bound.Allows(
        path.Aggregate(tree.Stream.Ends.GetValueOrDefault(node), (sum, link) => sum + LatencyOf(link)));

    private TimeSpan LatencyOf(LinkId link) => state.Links[link.Index].Figures.Delay + state.Links[link.Index].Wait;

    private bool HasDetour(ScratchCall call) =>
        call.Routes.TrueForAll(each => each.Path.Links.Where(down.Contains).All(link => Survives(each.Route, link)));

    private AffectedView View(ScratchTree tree, NodeId node, Fate fate, bool wasDisplaced) =>
        new(tree.Stream.Channel, tree.Stream.Group, state.Switches[node.Index], tree.Stream.Viewers[node], fate)
        {
            Reason = fate != Fate.Lost ? Reason.None
                : node == gone ? Reason.Unreachable
                : tree.Tree.IsMember(node) ? Reason.Delay
                : new Oracle(tree.Tree).ObstacleTo(node) switch
                {
                    Obstacle.Unreachable => Reason.Unreachable,
                    Obstacle.Delay => Reason.Delay,
                    Obstacle.Bandwidth => wasDisplaced ? Reason.Displaced : Reason.Bandwidth,
                    _ => Reason.Missed,
                },
        };

    private AffectedView View(ScratchCall scratch, bool hasDetour)
    {
        var (reservation, call) = (scratch.Reservation, scratch.Connection.Call);
        var before = reservation.Paths.Sum(path => path.Shares.Count);
        var isLost = call.Source == gone || Shares.Whole - scratch.Connection.Missing.Count < before;
        var routes = scratch.Connection.Network.Routes;
        var isReached = call.Source != gone && routes.AreConnected(call.Source, call.Destination);
        var fate = isLost ? Fate.Lost : hasDetour ? Fate.Detour : Fate.Rerouted;
        return new AffectedView(reservation.Id, null, state.Switches[call.Destination.Index], [reservation.Port], fate)
        {
            Reason = !isLost ? Reason.None : isReached ? Reason.Bandwidth : Reason.Unreachable,
        };
    }
}
