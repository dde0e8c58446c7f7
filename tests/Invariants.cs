using Espalier.Core;

namespace Espalier;

/// <summary>The four things that hold in every quiet network, checked from the links up.</summary>
internal static class Invariants
{
    /// <param name="others">What holds bandwidth besides the links of trees.</param>
    public static void Hold(Network network, IEnumerable<(LinkId Link, Rate Rate)>? others = null)
    {
        Assert.True(network.IsQuiet, "Messages are still under way.");
        Assert.DoesNotContain(network.Agents, agent => agent.HasSoftState);
        var expected = new Rate[network.Topology.DirectionCount];
        foreach (var tree in network.Trees)
        {
            Assert.Empty(tree.Joining);
            AssertValidTree(tree);
        }

        var edges = network.Trees.SelectMany(tree => tree.Edges.Select(link => (link, tree.Feed.Rate)));
        foreach (var (link, rate) in edges.Concat(others ?? []))
        {
            expected[link.Index] += rate;
        }

        foreach (var link in Enumerable.Range(0, expected.Length).Select(index => new LinkId(index)))
        {
            Assert.Equal(expected[link.Index], network.Ledger.Reserved(link));
            Assert.True(expected[link.Index] <= network.Ledger.Limit(link), $"Link {link.Index} is overbooked.");
        }
    }

    private static void AssertValidTree(Tree tree)
    {
        HashSet<NodeId> reached = [];
        Stack<(Branch Branch, TimeSpan Delay)> open = new([(tree.BranchAt(tree.Feed.Source)!, TimeSpan.Zero)]);
        while (open.TryPop(out var next))
        {
            var (branch, delay) = next;
            Assert.True(reached.Add(branch.Node), $"{branch.Node} is reached twice.");
            Assert.Equal(delay, branch.Delay);
            Assert.True(!branch.IsMember || tree.Feed.Bound.Allows(delay), $"{branch.Node} is over its bound.");
            Assert.True(
                branch.IsMember || !branch.Children.IsEmpty || branch.Node == tree.Feed.Source,
                $"{branch.Node} is a leaf but no member.");
            foreach (var link in branch.Children)
            {
                Assert.True(link.IsUp, $"{branch.Node} forwards on a failed link.");
                var child = tree.BranchAt(link.Neighbour);
                Assert.Equal(link.Id.Reverse, child?.Parent?.Id);
                open.Push((child!, delay + link.Delay));
            }
        }

        Assert.Equal(tree.Branches.Count, reached.Count);
    }
}
