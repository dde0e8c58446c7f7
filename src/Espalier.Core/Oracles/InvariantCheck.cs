namespace Espalier.Core;

/// <summary>The four things that hold in every quiet network, checked from the links up.</summary>
internal static class InvariantCheck
{
    /// <summary>A sentence on each thing that is wrong.</summary>
    /// <param name="others">What holds bandwidth besides the links of trees.</param>
    public static IEnumerable<string> Violations(Network network, IEnumerable<(LinkId Link, Rate Rate)> others) =>
        Unfinished(network).Concat(network.Trees.SelectMany(OfTree)).Concat(OfLedger(network, others));

    /// <summary>The same for a network with calls, whose paths must be whole, free of loops and in time.</summary>
    public static IEnumerable<string> Violations(Network network, IReadOnlyCollection<Connection> connections) =>
        connections.SelectMany(OfCall).Concat(Violations(network, connections.SelectMany(each => each.Paths.SelectMany(
            path => path.Links.Select(link => (link, each.Call.RateOf(path.Shares)))))));

    private static IEnumerable<string> Unfinished(Network network)
    {
        if (!network.IsQuiet)
        {
            yield return "Messages or a search's timers are still under way.";
        }

        foreach (var node in network.Trees.SelectMany(tree => tree.Joining))
        {
            yield return $"The join of {network.Topology.Name(node)} has had no answer.";
        }

        foreach (var (index, _) in network.Agents.Index().Where(each => each.Item.HasSoftState))
        {
            var node = new NodeId(index % network.Topology.NodeCount);
            yield return $"The agent of {network.Topology.Name(node)} still holds soft state.";
        }
    }

    private static IEnumerable<string> OfTree(Tree tree)
    {
        var topology = tree.Network.Topology;
        HashSet<NodeId> reached = [tree.Feed.Source];
        Stack<(Branch Branch, TimeSpan Delay)> open = new([(tree.BranchAt(tree.Feed.Source)!, TimeSpan.Zero)]);
        while (open.TryPop(out var next))
        {
            if (OfBranch(next.Branch, next.Delay) is { } problem)
            {
                yield return $"{topology.Name(next.Branch.Node)} {problem}.";
            }

            foreach (var link in next.Branch.Children)
            {
                var child = tree.BranchAt(link.Neighbour);
                var wrong = !link.IsUp ? "over a failed link"
                    : child?.Parent?.Id != link.Id.Reverse ? "which does not have it as its parent"
                    : !reached.Add(link.Neighbour) ? "which is reached twice"
                    : null;
                if (wrong is null)
                {
                    open.Push((child!, next.Delay + link.Delay));
                }
                else
                {
                    yield return $"{topology.Name(next.Branch.Node)} forwards to {link.NeighbourName}, {wrong}.";
                }
            }
        }

        foreach (var branch in tree.Branches.Where(branch => !reached.Contains(branch.Node)))
        {
            yield return $"{topology.Name(branch.Node)} is on a tree whose source does not reach it.";
        }
    }

    private static string? OfBranch(Branch branch, TimeSpan delay) =>
        branch.Delay != delay ? $"takes its delay to be {branch.Delay.InWords()}, and it is {delay.InWords()}"
        : branch.IsMember && !branch.Feed.Bound.Allows(delay)
            ? $"is a member at {delay.InWords()}, over its bound of {branch.Feed.Bound}"
        : branch is { IsMember: false, ChildCount: 0 } && branch.Node != branch.Feed.Source ? "is a leaf but no member"
        : null;

    private static IEnumerable<string> OfLedger(Network network, IEnumerable<(LinkId Link, Rate Rate)> others)
    {
        var (topology, ledger) = (network.Topology, network.Ledger);
        var carried = new Rate[topology.DirectionCount];
        var edges = network.Trees.SelectMany(tree => tree.Edges.Select(link => (link, tree.Feed.Rate)));
        foreach (var (link, rate) in edges.Concat(others))
        {
            carried[link.Index] += rate;
        }

        return
            from link in Enumerable.Range(0, carried.Length).Select(index => new LinkId(index))
            where ledger.Reserved(link) != carried[link.Index] || carried[link.Index] > ledger.Limit(link)
            select $"The link from {topology.Name(topology.From(link))} to {topology.Name(topology.To(link))} carries "
                + $"{carried[link.Index]}, has {ledger.Reserved(link)} reserved, and holds {ledger.Limit(link)}.";
    }

    private static IEnumerable<string> OfCall(Connection connection)
    {
        var (topology, call) = (connection.Network.Topology, connection.Call);
        var placed = connection.Paths.SelectMany(path => path.Shares.Numbers).Concat(connection.Missing.Numbers);
        var problems = connection.Paths.Select(path => OfPath(topology, call, path))
            .Prepend(placed.Order().SequenceEqual(Shares.All.Numbers) ? null : "has a share on two paths")
            .Prepend(connection.IsSearching ? "has had no answer" : null);
        return problems.OfType<string>().Select(problem =>
            $"The call from {topology.Name(call.Source)} to {topology.Name(call.Destination)} {problem}.");
    }

    private static string? OfPath(Topology topology, Call call, CallPath path)
    {
        List<NodeId> nodes = [call.Source, .. path.Links.Select(topology.To)];
        var bits = 8.0 * (call.Burst + (path.Links.Length * call.Packet));
        var seconds = (bits / call.RateOf(path.Shares).BitsPerSecond)
            + path.Links.Sum(link => topology[link].Delay.TotalSeconds);
        return !nodes.SequenceEqual([.. path.Links.Select(topology.From), call.Destination]) ? "has a path with a gap"
            : nodes.Distinct().Count() < nodes.Count ? "has a path with a loop"
            : !path.Links.All(topology.IsUp) ? "has a path over a failed link"
            : seconds > call.Bound.Limit?.TotalSeconds + 1e-9 ? "has a path that is over its bound"
            : null;
    }
}
