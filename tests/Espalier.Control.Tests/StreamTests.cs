using Espalier.Core;

namespace Espalier.Control.Tests;

public class StreamTests
{
    [Fact]
    public void A_walk_down_the_tree_ends_while_two_switches_each_have_the_other_as_a_child()
    {
        var rig = new Rig("s1-s2 s2-s3");
        rig.StartWatching("s1", channels: 1);
        var (network, stream) = (rig.Engine.Network, rig.Engine.Streams.All.Single());
        var link = network.Topology.Links.Single(each =>
            network.Topology.From(each) != stream.Feed.Source && network.Topology.To(each) != stream.Feed.Source);
        var (b, c) = (network.Topology.From(link), network.Topology.To(link));
        var (there, back) = (network.LinkOf(link), network.LinkOf(link.Reverse));

        Assert.True(stream.Tree.Attach(b, there, TimeSpan.Zero).TryAddChild(there));
        Assert.True(stream.Tree.Attach(c, back, TimeSpan.Zero).TryAddChild(back));

        Assert.Equal([b, c], stream.Subtree(b));
    }
}
