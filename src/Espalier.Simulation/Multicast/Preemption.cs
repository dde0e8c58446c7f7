using Espalier.Control.Planning.Admission;
using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>
/// Makes room for a refused join at the expense of lower priorities, with the controller's own planner. The searches
/// under way are finished at once for it. If the algorithm still finds no path, the trees are restored.
/// </summary>
internal sealed class Preemption(Network network, List<Tree> trees)
{
    /// <summary>As many as a live controller makes.</summary>
    private const int Searches = 3;

    private readonly int? lowest = trees.Min(tree => tree.Feed.Priority);
    private readonly DetourTable noDetours = new(network);

    public bool MayHelp(Tree tree) => tree.Feed.Priority > lowest;

    /// <param name="viewersOf">Of equal priorities, the least watched give way first.</param>
    /// <returns>The members that have been displaced.</returns>
    public List<(Tree Tree, NodeId Node)> MakeRoom(Tree tree, NodeId node, Func<Tree, int> viewersOf)
    {
        network.Finish();
        var planner = new PreemptionPlanner(network, noDetours, holder => holder is Feed { Priority: { } rank } feed
            ? new EvictionRank(rank, viewersOf(feed.Tree), (uint)trees.IndexOf(feed.Tree))
            : null);
        var blocked = new BlockedJoin(tree, node, tree.Feed.Priority!.Value, Ends: []) { IsReached = false };
        if (tree.IsMember(node) || planner.Cheapest(blocked, _ => true) is not { } cheapest)
        {
            return [];
        }

        if (CentralRouter.Of(tree) is { } router && tree.BranchAt(node) is null)
        {
            return Propose(router, blocked, cheapest) is { } proposal
                ? TryOut(blocked, planner.Cheapest(blocked, proposal.Links.Contains),
                    () => router.JoinBy(tree, node, proposal.Answer))
                : [];
        }

        // Some algorithms only ever take the unicast route, so the cheapest plan may be of no use to them.
        var routes =
            from metric in Enum.GetValues<Metric>()
            from isOutward in Enumerable.Range(0, 2).Select(side => side == 0)
            select isOutward
                ? network.Routes.Towards(tree.Feed.Source, metric).PathTo(node)
                : network.Routes.Towards(node, metric).PathTo(tree.Feed.Source).ConvertAll(link => link.Reverse);
        return routes.Select(route => planner.Cheapest(blocked, route.Contains)).Prepend(cheapest)
            .DistinctBy(plan => string.Join(' ', plan ?? []))
            .Select(plan => TryOut(blocked, plan, () => tree.Join(node)))
            .FirstOrDefault(_ => tree.IsMember(node)) ?? [];
    }

    private PathProposal? Propose(CentralRouter router, BlockedJoin join, ImmutableList<Cut> plan)
    {
        PathProposal? proposal = null;
        if (!plan.IsEmpty || router.LastRefusal(join.Tree, join.Node)?.Fault == PathFault.NoRoom)
        {
            Rate Room(LinkId link) => plan.Where(cut => cut.Link == link)
                .Aggregate(network.Ledger.Free(link), (free, cut) => free + cut.Victim!.Rate);
            router.Propose(join.Tree, join.Node, Room, found => proposal = found);
        }

        return proposal;
    }

    private List<(Tree Tree, NodeId Node)> TryOut(BlockedJoin blocked, ImmutableList<Cut>? plan, Action join)
    {
        if (plan is null or [])
        {
            return [];
        }

        var saved = plan.Select(cut => cut.Victim!.Tree).Distinct()
            .Select(tree => (Tree: tree, Edges: tree.Edges.ToList(), Members: tree.Members.ToList())).ToList();
        var displaced = (
            from cut in plan
            from node in cut.Victim!.Tree.Below(network.Topology.To(cut.Link))
            where cut.Victim!.Tree.IsMember(node)
            select (cut.Victim!.Tree, Node: node)).Distinct().ToList();
        displaced.ForEach(each => each.Tree.Leave(each.Node));
        network.Finish();
        for (var search = 0; search < Searches && !blocked.Tree.IsMember(blocked.Node); search++)
        {
            join();
            network.Finish();
        }

        if (blocked.Tree.IsMember(blocked.Node))
        {
            return displaced;
        }

        saved.ForEach(shape => shape.Tree.Reshape(shape.Edges, shape.Members));
        network.Finish();
        return displaced.FindAll(each => !each.Tree.IsMember(each.Node));
    }
}
