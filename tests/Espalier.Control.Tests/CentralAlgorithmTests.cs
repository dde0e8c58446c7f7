using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Tests;

/// <summary>The engine with an algorithm that answers from outside, after a while, as a Python file does.</summary>
public class CentralAlgorithmTests
{
    private const string Plain = "headroom: 0%\nreservable: 100%\n";

    [Theory]
    [InlineData("s1 s3 s1 s2", "has a loop: it comes to s1 twice")]
    [InlineData("s1 s9 s2", "has a missing link: no switch is called 's9'")]
    [InlineData("s1 s3 s4 s2", "has a missing link: none that works leads from s3 to s4")]
    [InlineData("s1 s3 s2", "has no room from s1 to s3: 5 Mbit/s is free, and 8 Mbit/s is needed")]
    [InlineData("s1 s4 s2", "has too much delay")]
    [InlineData("s3 s2", "starts neither at the source nor on the tree")]
    [InlineData("s1 s3", "does not end at the member, s2")]
    public void A_wrong_path_refuses_the_join_and_why_says_what_is_wrong(string path, string cause)
    {
        var rig = RigWith(
            "s1-s2 s1-s3:5M s3-s2 s1-s4:20M:20ms s4-s2",
            "channels: [{ group: 239.1.1.1, rate: 8M, max_delay: 10ms }]",
            new() { Instead = _ => new PathAnswer(path.Split(' ')) });
        var (viewer, channels) = rig.StartWatching("s2", 1);

        Assert.Equal(Reason.Missed, rig.StatusOf(viewer, Rig.Group(1)));
        Assert.Contains($"gave the path {path.Replace(" ", " > ")}, which {cause}", rig.Why(viewer, Rig.Group(1)).Text);
        Assert.Empty(channels[0].Receivers);
        rig.AssertInvariants();
    }

    [Theory]
    [InlineData("instant")]
    [InlineData("real")]
    public void While_an_answer_is_awaited_other_algorithms_admit_and_repair(string pace)
    {
        var rig = RigWith("s1-s2 s1-s3 s3-s2", $$"""
            pace: {{pace}}
            channels: [{ group: 239.1.1.1, rate: 1M, priority: 1 }, { group: 239.1.1.2, rate: 1M, algorithm: guided }]
            """, new());
        rig.CallTime = () => TimeSpan.FromSeconds(5);
        var (viewer, channels) = rig.StartWatching("s2", 2);
        Assert.Equal(("searching", "s1>s2"), (rig.Why(viewer, Rig.Group(1)).Code, channels[1].Route));

        Rig.SetLink(rig.Port("s1", "s2"), up: false);
        rig.Run();
        Assert.Equal("s1>s3 s3>s2", channels[1].Route);

        // The answer names the link that has failed since. That is no fault of the algorithm, so it is asked again.
        rig.Run(6);
        Assert.DoesNotContain("missing link", rig.Why(viewer, Rig.Group(1)).Text);
        rig.Run(5);
        Assert.Equal("s1>s3 s3>s2", channels[0].Route);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_failing_algorithm_is_asked_ever_more_seldom_and_serves_once_it_is_mended()
    {
        var (asked, isBroken) = (0, true);
        var rig = RigWith("s1-s2", "channels: [{ group: 239.1.1.1, rate: 1M }]", new()
        {
            Instead = _ => ++asked > 0 && isBroken ? new PathAnswer(Failure: "raised KeyError") : null,
        });
        var (viewer, channels) = rig.StartWatching("s2", 1);
        Assert.Equal(1, asked);
        rig.Run(10);
        Assert.Contains("spr raised KeyError", rig.Why(viewer, Rig.Group(1)).Text);
        Assert.InRange(asked, 2, 15);

        isBroken = false;
        rig.Until(() => channels[0].Receivers.Count == 1, within: 10);
        Assert.DoesNotContain("KeyError", rig.Why(viewer, Rig.Group(1)).Text);
    }

    [Theory]
    [InlineData("s1-s2:10M", "", false)]
    [InlineData("s1-s2", "links: [{ at: 's2:2', capacity: 10M }]", false)]
    [InlineData("s1-s2:10M", "pace: real", false)]
    [InlineData("s1-s2:10M s1-s3:10M:5ms s3-s2:10M", "", true)]
    public void A_higher_priority_displaces_along_the_path_that_it_is_given(string links, string more, bool ignoresRoom)
    {
        var rig = RigWith(links, $$"""
            {{more}}
            channels: [{ group: 239.1.1.1, rate: 8M }, { group: 239.1.1.2, rate: 8M, priority: 1 }]
            """, new() { IgnoresRoom = ignoresRoom });
        var (_, channels) = rig.StartWatching("s2", 2);
        rig.Run(1);

        Assert.Equal(["", "s1>s2"], channels.Select(channel => channel.Route));
        rig.AssertInvariants();
    }

    [Fact]
    public void Nobody_is_displaced_for_a_join_on_which_the_algorithm_fails()
    {
        var rig = RigWith(
            "s1-s2:10M",
            "channels: [{ group: 239.1.1.1, rate: 7M }, { group: 239.1.1.2, rate: 8M, priority: 1 }]",
            new() { Instead = question => question.Rate.Megabits == 8 ? throw new KeyNotFoundException("x") : null });
        var (viewer, channels) = rig.StartWatching("s2", 2);
        rig.Run(3);

        Assert.EndsWith("When last asked, spr threw KeyNotFoundException: x.", rig.Why(viewer, Rig.Group(2)).Text);
        channels[0].AssertUnbroken(viewer);
    }

    [Fact]
    public void After_faults_and_late_answers_packets_reach_exactly_the_admitted_viewers() => Story.Each(100, story =>
    {
        var simulation = new FaultSimulation(story, central: new() { IgnoresRoom = story.Seed % 5 == 0 });
        FaultSeeds.AssertNone(story, simulation.Run, () => simulation.Log);
    });

    [Theory]
    [InlineData(1, 6)]
    [InlineData(6, 1)]
    public void A_tree_follows_the_algorithm_to_and_fro_without_losing_or_doubling_a_packet(int first, int others)
    {
        var asked = 0;
        var rig = RigWith("s1-s2 s1-s3 s3-s4 s4-s2", "channels: [{ group: 239.1.1.1, rate: 15M }]", new()
        {
            Moves = network =>
                new([(network.Trees[0].Stream, Tree(asked++ % 2 == 0 ? "s1>s3 s3>s4 s4>s2" : "s1>s2 s2>s4"))]),
        });
        rig.ControlDelay = at => TimeSpan.FromMilliseconds(at.Name == "s1" ? first : others);
        var second = rig.Host("s4");
        var (viewer, channels) = rig.StartWatching("s2", 1, perSecond: 1000);
        second.Join(Rig.Group(1));

        foreach (var route in new[] { "s1>s3 s3>s4 s4>s2", "s1>s2 s2>s4", "s1>s3 s3>s4 s4>s2" })
        {
            rig.Until(() => channels[0].Route == route, within: 2);
        }

        rig.Run(0.3);
        channels[0].AssertUnbroken(viewer);
        channels[0].AssertUnbroken(second);
        Assert.Equal(3, rig.Events.Count(each => each.Kind == EventKind.TreeMoved));
        rig.AssertInvariants();
    }

    [Fact]
    public void A_whole_tree_for_a_join_moves_the_other_viewers_without_loss()
    {
        var rig = RigWith("s1-s2 s1-s3 s3-s2", "channels: [{ group: 239.1.1.1, rate: 15M }]", new()
        {
            Instead = question => question.TreeSwitches.Length > 1 ? new() { Tree = Tree("s1>s3 s3>s2") } : null,
        });
        var second = rig.Host("s3");
        var (viewer, channels) = rig.StartWatching("s2", 1, perSecond: 1000);

        second.Join(Rig.Group(1));
        rig.Run(0.5);

        Assert.Equal("s1>s3 s3>s2", channels[0].Route);
        channels[0].AssertUnbroken(viewer);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_move_that_fails_the_check_is_reported_and_the_algorithm_sees_measured_load_under_the_files_names()
    {
        NetworkCopy? seen = null;
        var rig = RigWith("s1-s2 s1-s3:5M s3-s2", """
            channels: [{ group: 239.1.1.1, rate: 15M }]
            nodes: [{ switch: s3, id: 7, label: Bern, attributes: { Country: CH } }]
            """, new() { Moves = network => new([((seen = network).Trees[0].Stream, Tree("s1>7 7>s2"))]) });
        var (_, channels) = rig.StartWatching("s2", 1, perSecond: 500);

        rig.Run(4);

        Assert.Equal("s1>s2", channels[0].Route);
        Assert.Single(rig.Events, each => each.Text.Contains("has no room from s1 to 7"));
        var named = seen!.Nodes.Single(node => node.Id == "7");
        Assert.Equal(("Bern", "CH"), (named.Label, named.Attributes["Country"]));
        Assert.InRange(seen.Trees[0].Links.Single().Load.Used.Megabits, 0.2, 7);
    }

    private static List<(string, string)> Tree(string edges) =>
        [.. edges.Split(' ').Select(edge => (edge.Split('>')[0], edge.Split('>')[1]))];

    private static Rig RigWith(string links, string configuration, TestCentralAlgorithm algorithm) =>
        new(links, algorithm.UsedIn(Rig.Parse(Plain + configuration)));
}
