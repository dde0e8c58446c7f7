using Espalier.Core;

namespace Espalier.Routing.Tests;

public class MulticastBaselineTests
{
    [Theory]
    [InlineData("spr", "S>N")]
    [InlineData("yam", "N>M S>N")]
    [InlineData("qosmic", "N>M S>N")]
    [InlineData("qmrp", "N>M S>N")]
    public void Only_spr_has_no_second_try_when_the_unicast_route_is_full(string name, string shape)
    {
        var net = new TestNetwork("S-M:1:1:0.5 S-N N-M");
        var tree = net.Open((MulticastAlgorithm)Algorithms.Find(name)!);

        net.Join(tree, "N");
        net.Join(tree, "M");

        Assert.Equal(shape, net.Shape(tree));
    }

    [Fact]
    public void Yam_widens_its_ring_until_it_meets_the_tree_and_takes_the_cheapest_bid()
    {
        var net = new TestNetwork("S-N S-A:1:9 A-M N-B B-M");
        var tree = net.Open(new Yam());
        net.Join(tree, "N");
        net.Sent.Clear();

        net.Join(tree, "M");

        Assert.Equal("B>M N>B S>N", net.Shape(tree));
        Assert.Equal(2, net.Trace.Count(line => line == "M>A bid_request"));
        Assert.Contains("A>M bid", net.Trace);
    }

    [Theory]
    [InlineData("B", false)]
    [InlineData("C", true)]
    public void Qosmic_asks_the_manager_only_when_the_tree_is_beyond_its_local_search(string member, bool asks)
    {
        var net = new TestNetwork("S-A A-B B-C");
        var tree = net.Open(new Qosmic());

        net.Join(tree, member);

        Assert.True(tree.IsMember(net[member]));
        Assert.Equal(asks, net.Trace.Contains("A>S manager_join"));
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(2, true)]
    public void Qmrp_branches_no_more_often_on_one_way_than_its_level_allows(int level, bool admitted)
    {
        var net = new TestNetwork("S-M:1:1:0.5 M-A A-S:1:1:0.5 A-B B-S");
        var tree = net.Open(new Qmrp { BranchingLevel = level });

        net.Join(tree, "M");

        Assert.Equal(admitted, tree.IsMember(net["M"]));
    }
}
