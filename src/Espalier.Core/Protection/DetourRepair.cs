namespace Espalier.Core;

/// <summary>Moves a tree or a path off a detour, into the room that it has taken over, or any better.</summary>
internal static class DetourRepair
{
    /// <summary>
    /// Call this when the agents have tried. If they have missed a member, the tree becomes the fastest that has room.
    /// </summary>
    public static void Complete(Tree tree, IReadOnlyCollection<NodeId> members)
    {
        var oracle = new Oracle(tree);
        if (!tree.Algorithm.FollowsRoutes && members.Any(node => !tree.IsMember(node) && oracle.Admits(node)))
        {
            List<NodeId> all = [.. members.Union(tree.Members)];
            tree.Reshape([.. all.SelectMany(oracle.Usable.PathTo).Distinct()], all);
        }
    }

    /// <summary>
    /// The paths to ask for in turn: the fastest with room, then the detour without its loops. There are none
    /// unless a detour is active. Release the route between this call and reading them.
    /// </summary>
    public static IEnumerable<CallPath> PathsFor(Network network, Call call, Shares shares, ProtectedRoute route)
    {
        var holder = new Holder(call.RateOf(shares));
        var used = route.Links.Concat(route.Active?.Path ?? []).ToHashSet();
        Func<LinkId, bool>[] choices =
            route.Active is null ? [] : [link => network.Ledger.Fits(link, holder), used.Contains];
        return
            from usable in choices
            let path = new ShortestPaths(network.Topology, call.Source, Metric.Delay, usable).PathTo(call.Destination)
            where path.Count > 0
            select new CallPath(shares, [.. path]);
    }
}
