using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class DiversityTests
{
    private const string Pair = """
        channels:
          - { name: Red, group: 239.1.1.1, rate: 5Mbps }
          - { name: Blue, group: 239.1.1.2, rate: 5Mbps, diverse_from: Red }
        """;

    /// <summary>The shortest path, s1-s2-s3-s4, takes a link from each of the only two that are apart.</summary>
    private static string Trap(string speed) =>
        $"s1-s2:{speed}:1ms s2-s3:{speed}:1ms s3-s4:{speed}:1ms s1-s3:{speed}:5ms s2-s4:{speed}:7ms";

    [Theory]
    [InlineData("100M", "")]
    [InlineData("100M", "pace: real")]
    [InlineData("7M", "")]
    public void The_first_channel_moves_when_its_shortest_path_blocks_every_second_one(string speed, string more)
    {
        var rig =
            new Rig(Trap(speed), $"{Pair}\n{more}\nlinks: [{{ at: 's1:2', cost: 5 }}, {{ at: 's2:3', cost: 7 }}]");
        var (viewer, sent) = rig.StartWatching("s4", channels: 1);
        Assert.Equal("s1>s2 s2>s3 s3>s4", sent[0].Route);
        var blue = rig.Send(sent[0].Sender, Rig.Group(2));

        viewer.Join(blue.Group);
        rig.Run(1);

        Assert.Equal(["s1>s2 s2>s4", "s1>s3 s3>s4"], new[] { sent[0].Route, blue.Route }.Order());
        Assert.Contains("shares no link with Red (239.1.1.1), and no switch. Their delays differ by 2 ms",
            rig.Why(viewer, blue.Group).Text);
        Assert.Equal(TimeSpan.FromMilliseconds(2), rig.TreeOf(blue)!.Viewers.Single().Lag!.Value.Duration());
        sent[0].AssertUnbroken(viewer);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_second_channel_that_has_a_way_of_its_own_takes_it_at_once_and_the_first_stays()
    {
        var rig = new Rig("s1-s2:100M:1ms s1-s3:100M:1ms s3-s2:100M:1ms", Pair);

        var (_, sent) = rig.StartWatching("s2", channels: 2);

        Assert.Equal(("s1>s2", "s1>s3 s3>s2"), (sent[0].Route, sent[1].Route));
        Assert.DoesNotContain(rig.Events, each => each.Kind == EventKind.TreeMoved);
    }

    [Fact]
    public void Where_a_failure_leaves_one_way_they_share_it_and_part_again_and_no_packet_is_missing_from_both()
    {
        var rig = new Rig(Trap("100M"), Pair);
        var (viewer, sender) = (rig.Host("s4"), rig.Host("s1"));
        rig.Start();
        List<TestStream> sent = [rig.Send(sender, Rig.Group(1), 1000), rig.Send(sender, Rig.Group(2), 1000)];
        sent.ForEach(each => viewer.Join(each.Group));
        rig.Run(1);

        foreach (var link in rig.LinkEnds())
        {
            Rig.SetLink(link, up: false);
            rig.Run(1);
            Assert.All(sent, each => Assert.Equal([viewer], each.Receivers));
            var isNeeded = link != rig.Port("s2", "s3");
            Assert.All(rig.Engine.Inspect.Channels(), channel => Assert.Equal(isNeeded ? 1 : 0, channel.Unprotected));

            Rig.SetLink(link, up: true);
            rig.Run(2);
            Assert.Empty(sent[0].Walk().Ports.Intersect(sent[1].Walk().Ports).Except([viewer.Port]));
        }

        var merged = sent[0].ReceivedBy(viewer).Union(sent[1].ReceivedBy(viewer)).Order().ToList();
        Assert.Equal(Enumerable.Range(merged[0], merged.Count - 20), merged.SkipLast(20));
    }

    [Fact]
    public void Refining_does_not_bring_them_together()
    {
        var rig = new Rig("s1-s2:100M s1-s3:100M s3-s4:100M s4-s2:100M", $"{Pair}\nrefine: true");
        var (_, sent) = rig.StartWatching("s2", channels: 2);

        rig.Run(10);

        Assert.Equal("s1>s3 s3>s4 s4>s2", sent[1].Route);
        Assert.DoesNotContain(rig.Events, each => each.Kind == EventKind.TreeMoved);
    }

    [Fact]
    public void A_feed_that_is_pre_empted_takes_a_third_way_and_not_its_partners()
    {
        var rig = new Rig(
            "s1-s2:100M:1ms s1-s3:7M:1ms s3-s2:7M:1ms s1-s4:100M:4ms s4-s2:100M:4ms",
            $"{Pair}\n  - {{ group: 239.1.1.3, rate: 5Mbps, priority: 1, max_delay: 5ms }}").WithSidecar();
        var other = rig.Host("s3");
        var (_, sent) = rig.StartWatching("s2", channels: 2);
        var urgent = rig.Send(sent[0].Sender, Rig.Group(3));
        rig.Run(0.1);
        Assert.Equal("s1>s3 s3>s2", sent[1].Route);

        other.Join(urgent.Group);
        rig.Run(0.2);

        Assert.Equal(("s1>s2", "s1>s4 s4>s2", "s1>s3"), (sent[0].Route, sent[1].Route, urgent.Route));
    }

    [Fact]
    public void Two_ranges_pair_their_groups_by_place_from_senders_at_different_switches()
    {
        var rig = new Rig("s1-s3:100M s2-s3:100M s3-s4:100M s2-s5:100M:3ms s5-s4:100M:3ms", """
            channels:
              - { group: "ff15::100/120", rate: 5Mbps }
              - { group: "ff15::200/120", rate: 5Mbps, diverse_from: "ff15::100/120" }
            """);
        var (one, other, viewer) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s4"));
        rig.Start();
        TestStream Watch(ModelHost sender, string group)
        {
            viewer.Join(IpAddress.Parse(group));
            return rig.Send(sender, IpAddress.Parse(group));
        }

        var (red, blue, alone) = (Watch(one, "ff15::107"), Watch(other, "ff15::207"), Watch(other, "ff15::208"));
        rig.Run(1);

        Assert.Equal(("s1>s3 s3>s4", "s2>s5 s5>s4", "s2>s3 s3>s4"), (red.Route, blue.Route, alone.Route));
    }
}
