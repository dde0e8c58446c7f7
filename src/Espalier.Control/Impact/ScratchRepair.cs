using Espalier.Control.Planning.Admission;
using Espalier.Core;

namespace Espalier.Control.Impact;

/// <summary>
/// Fails links of a scratch network, and repairs it in the order of the engine's step: protected streams, reservations,
/// and then the other streams by priority.
/// </summary>
internal sealed class ScratchRepair(ScratchNetwork scratch)
{
    private const int Searches = 3;

    private readonly Network network = scratch.Network;
    private readonly PreemptionPlanner planner = new(scratch.Network, scratch.Detours, holder =>
        holder is { Rate.BitsPerSecond: > 0, Owner: ScratchTree { Stream: var stream } }
            ? new EvictionRank(stream.Priority, stream.ViewerCount + stream.Waiting.Count, stream.Id)
            : null);

    /// <summary>The viewers' switches that were taken off their trees to make room for a higher priority.</summary>
    public HashSet<(ScratchTree Tree, NodeId Node)> Displaced { get; } = [];

    public void Run(List<LinkId> failed)
    {
        foreach (var link in failed)
        {
            network.SetLink(link, up: false);
            scratch.Detours.Fail(link);
        }

        network.Finish();
        var onDetours = scratch.Trees.FindAll(tree => tree.Route.Active is not null);
        JoinTogether(onDetours);
        onDetours.ForEach(tree => DetourRepair.Complete(tree.Tree, tree.Stream.Viewers.Keys));
        network.Finish();
        scratch.Calls.ForEach(LeaveDetours);
        scratch.Calls.ForEach(call => Search(() => call.Connection.Place(Shares.All)));
        Admit();

        // The streams that were on detours give their spare room back when they have moved.
        onDetours.ForEach(tree => scratch.Detours.Release(tree.Route));
        Admit();
    }

    private void Search(Action request)
    {
        request();
        network.Finish();
    }

    private void JoinTogether(List<ScratchTree> trees) =>
        Search(() => trees.ForEach(tree => tree.Unserved.ForEach(tree.Tree.Join)));

    private void LeaveDetours(ScratchCall call)
    {
        foreach (var (former, route) in call.Routes.Where(each => call.Connection.Missing.Overlaps(each.Path.Shares)))
        {
            var paths = DetourRepair.PathsFor(network, call.Connection.Call, former.Shares, route);
            scratch.Detours.Release(route);
            foreach (var path in paths)
            {
                Search(() => call.Connection.Place(path));
            }
        }
    }

    private void Admit()
    {
        foreach (var same in scratch.Trees.GroupBy(tree => tree.Stream.Priority).OrderByDescending(same => same.Key))
        {
            JoinTogether([.. same]);
            foreach (var tree in same)
            {
                tree.Stream.Waiting.ForEach(node => JoinAlone(tree, node));
            }

            foreach (var tree in same)
            {
                tree.Unserved.ForEach(node => JoinAlone(tree, node));
            }
        }
    }

    private void JoinAlone(ScratchTree joining, NodeId node)
    {
        var tree = joining.Tree;
        if (new Oracle(tree).ObstacleTo(node) == Obstacle.Bandwidth)
        {
            var join =
                new BlockedJoin(tree, node, joining.Stream.Priority, Ends: []) { IsReached = tree.IsMember(node) };
            Search(() => planner.Cheapest(join, _ => true)?.ForEach(cut => Clear(cut, join.Priority)));
        }

        for (var left = Searches; left > 0 && !tree.IsMember(node) && new Oracle(tree).Admits(node); left--)
        {
            Search(() => tree.Join(node));
        }
    }

    private void Clear(Cut cut, int priority)
    {
        if (cut.Victim?.Owner is ScratchTree victim)
        {
            var behind = victim.Tree.Below(network.Topology.To(cut.Link)).FindAll(victim.Tree.IsMember);
            Displaced.UnionWith(behind.Select(node => (victim, node)));
            behind.ForEach(victim.Tree.Leave);
        }
        else
        {
            scratch.Detours.Yield(cut.Link, priority);
        }
    }
}
