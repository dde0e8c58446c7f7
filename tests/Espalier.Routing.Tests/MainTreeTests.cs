using Espalier.Core;

namespace Espalier.Routing.Tests;

public class MainTreeTests
{
    private static readonly MainTree AsPublished = new() { AsPublished = true };

    [Fact]
    public void The_main_tree_is_the_fastest_path_and_later_members_take_the_cheapest_to_it()
    {
        var net = new TestNetwork("S-A:1:10 A-M:1:10 S-M:9:1 N-A:5:1 N-S:1:5");
        var tree = net.Open(new MainTree(), bound: 10);
        net.Join(tree, "M");
        net.Sent.Clear();

        net.Join(tree, "N");

        Assert.Equal("A>M A>N S>A", net.Shape(tree));
        Assert.Equal(["N>S open", "S>N main_tree", "N>A request", "A>N confirm", "A>S fork"], net.Trace);
    }

    [Fact]
    public void Asking_for_the_main_tree_and_the_last_resort_are_additions_to_the_paper()
    {
        var net = new TestNetwork("S-F:1 S-A:1:1 A-M:20:1 S-M:5:50");
        var tree = net.Open(new MainTree(), bound: 10);
        net.Join(tree, "F");
        net.Sent.Clear();

        net.Join(tree, "M");

        Assert.Equal(
            ["M>S open", "S>M main_tree", "M>S request"],
            net.Trace.Where((_, index) => MainTree.IsAddition(net.Sent[index].Message)));
        Assert.Equal("S>F S>M", net.Shape(tree));
    }

    [Fact]
    public void As_published_a_feasible_join_is_refused_if_every_cheapest_path_is_too_slow()
    {
        var net = new TestNetwork("S-F:1 S-A:1:1 A-M:20:1 S-M:5:50");
        var tree = net.Open(AsPublished, bound: 10);
        net.Join(tree, "F");

        net.Join(tree, "M");

        Assert.Equal(Verdict.Refused, net.Outcomes[^1].Verdict);
        Assert.True(new Oracle(tree).Admits(net["M"]));
    }

    [Fact]
    public void As_published_a_branch_can_cross_another_and_offer_a_switch_a_second_parent()
    {
        // X takes its cheapest path, to F. From M that one is too slow, and the next, to S, runs through X.
        var net = new TestNetwork("S-F:4:9 F-X:4:1 S-X:5:2 X-M:4:1");
        var tree = net.Open(AsPublished, bound: 10);
        net.Join(tree, "F");
        net.Join(tree, "X");

        net.Join(tree, "M");

        Assert.Equal(
            ["F>X confirm", "S>X confirm"],
            net.Trace.Where(line => line.EndsWith(">X confirm", StringComparison.Ordinal)));
        Assert.Equal("S>F S>X X>M", net.Shape(tree));
    }

    [Fact]
    public void As_published_it_keeps_the_four_invariants() =>
        Story.Each(300, story => InvariantTests.Churn(AsPublished, story));
}
