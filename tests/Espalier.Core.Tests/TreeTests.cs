using Espalier.Routing;

namespace Espalier.Core.Tests;

public class TreeTests
{
    [Fact]
    public void A_walk_down_the_tree_ends_while_two_switches_each_have_the_other_as_a_child()
    {
        var topology = new Topology();
        var (a, b, c) = (topology.AddNode("a"), topology.AddNode("b"), topology.AddNode("c"));
        var link = topology.AddLink(b, c, new(Rate.FromMegabits(1), default, 1));
        var network = new Network(topology, seed: 1);
        var (there, back) = (network.LinkOf(link), network.LinkOf(link.Reverse));
        var tree = network.Open(new Feed(a, Rate.Zero, DelayBound.None), Algorithms.Default);

        Assert.True(tree.Attach(b, there, TimeSpan.Zero).TryAddChild(there));
        Assert.True(tree.Attach(c, back, TimeSpan.Zero).TryAddChild(back));

        Assert.Equal([b, c], tree.Below(b));
    }
}
