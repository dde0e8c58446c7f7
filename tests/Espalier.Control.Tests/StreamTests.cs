using Espalier.Control.Parts;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Tests;

public class StreamTests
{
    [Fact]
    public void A_walk_down_the_tree_ends_while_two_switches_each_have_the_other_as_a_child()
    {
        var context = new Context(new Rig("s1"), seed: 1);
        var fabric = new Fabric(context, new Outbox());
        var (a, b, c) = (Add(1), Add(2), Add(3));
        var trunk = fabric.Pair(b.Ports[1], c.Ports[1]);
        fabric.Raise(trunk);
        var (there, back) = (context.Network.LinkOf(trunk.Link), context.Network.LinkOf(trunk.Link.Reverse));
        var tree = context.Network.Open(new Feed(a.Node, Rate.Zero, DelayBound.None), Routing.Algorithms.Default);
        var key = new StreamKey(a.Ports[1], IpAddress.Any, Rig.Group(1));
        var stream = new Parts.Stream(Ids.First, key, new Group(key.Group, []), tree, fabric);

        Assert.True(tree.Attach(b.Node, there, TimeSpan.Zero).TryAddChild(there));
        Assert.True(tree.Attach(c.Node, back, TimeSpan.Zero).TryAddChild(back));

        Assert.Equal([b.Node, c.Node], stream.NodesFrom(b.Node));

        Switch Add(ulong id)
        {
            var added = fabric.Add(new SwitchId(id));
            fabric.Describe(added, new PortDescription(1, "eth1", id, true, 1_000_000));
            return added;
        }
    }
}
