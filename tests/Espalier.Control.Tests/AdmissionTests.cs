using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class AdmissionTests
{
    [Fact]
    public void Room_on_a_link_wakes_only_as_many_as_fit_of_those_whom_it_kept_out_the_longest_waiting_first()
    {
        var rig = new Rig("s1-s2:7M s1-s3:7M", "channels: [{ group: 239.1.1.0/24, rate: 5Mbps }]");
        var other = rig.Host("s3");
        var (viewer, sent) = rig.StartWatching("s2", channels: 20, perSecond: 1);
        sent.ForEach(each => other.Join(each.Group));
        rig.Run(1);
        var before = rig.Engine.Network.MessageTotal;

        viewer.Leave(sent[0].Group);
        rig.Until(() => rig.StatusOf(viewer, sent[1].Group) == Reason.None, within: 3);
        rig.Run(2);

        // A prune, a request and a confirmation.
        Assert.Equal(3, rig.Engine.Network.MessageTotal - before);
        rig.AssertInvariants();
    }

    private const string TwoRoutes = "s1-s2:20M s2-s4:20M s1-s3:20M s3-s4:20M";
    private const string SixMegabits = "channels: [{ group: 239.1.1.0/24, rate: 6M }]";

    [Theory]
    [InlineData("guided")]
    [InlineData("main-tree")]
    [InlineData("cfqmrp")]
    public void Two_routes_carry_four_channels_and_the_fifth_starts_when_one_leaves(string algorithm)
    {
        var rig = new Rig(TwoRoutes, $"algorithm: {algorithm}\n{SixMegabits}");
        var (viewer, channels) = rig.StartWatching("s4", 5);
        rig.Run(2);
        Assert.Equal([1, 1, 1, 1, 0], channels.Select(channel => channel.Receivers.Count));
        Assert.Equal(Reason.Bandwidth, rig.StatusOf(viewer, Rig.Group(5)));
        rig.AssertInvariants();

        viewer.Leave(Rig.Group(2));
        viewer.IsMute = true;
        rig.Until(() => channels[4].Receivers.Count == 1, within: 4);

        viewer.IsMute = false;
        viewer.Groups.ToList().ForEach(viewer.Leave);
        rig.Run(2.1);
        Assert.Empty(rig.Engine.Inspect.Viewers());
        rig.AssertInvariants();
    }

    [Fact]
    public void A_tree_holds_its_rate_once_on_a_link_however_many_watch()
    {
        var rig = new Rig("s1-s2:8M s2-s3", SixMegabits);
        ModelHost[] others = [rig.Host("s2"), rig.Host("s3"), rig.Host("s3")];
        var (_, channels) = rig.StartWatching("s3", 1);
        Array.ForEach(others, host => host.Join(Rig.Group(1)));
        rig.Run();

        Assert.Equal(4, channels[0].Receivers.Count);
        Assert.Equal(Rate.FromMegabits(6.6), rig.View(rig.Port("s1", "s2")).Reserved);
        rig.AssertInvariants();
    }

    [Theory]
    [InlineData("10M", "1G")]
    [InlineData("1G", "10M")]
    public void The_links_of_senders_and_viewers_are_admitted_against_too(string sending, string viewing)
    {
        var rig = new Rig("s1-s2", SixMegabits);
        var (sender, viewer) = (rig.Host("s1", sending), rig.Host("s2", viewing));
        rig.Start();
        Array.ForEach([1, 2], number => viewer.Join(rig.Send(sender, Rig.Group(number)).Group));
        rig.Run();

        Assert.Equal([Reason.None, Reason.Bandwidth], rig.Engine.Inspect.Viewers().Select(each => each.Reason));
        rig.AssertInvariants();
    }

    [Fact]
    public void A_waiting_viewer_starts_when_a_new_link_comes_up()
    {
        var rig = new Rig("s1-s2:10M", SixMegabits);
        var (viewer, channels) = rig.StartWatching("s2", 2);
        viewer.IsMute = true;

        ModelNetwork.Link(rig["s1"], rig["s2"], Rate.FromMegabits(10));
        rig.Run(0.1);

        Assert.All(channels, channel => Assert.Equal([viewer], channel.Receivers));
        rig.AssertInvariants();
    }

    [Fact]
    public void A_delay_bound_sends_the_tree_round_a_slow_link_and_one_that_cannot_be_met_is_refused()
    {
        var rig = new Rig("s1-s3:1G:30ms s1-s2:1G:4ms s2-s3:1G:4ms", """
            channels:
              - { group: 239.1.1.1, rate: 1M, max_delay: 10ms }
              - { group: 239.1.1.2, rate: 1M, max_delay: 5ms }
            """).WithSidecar();
        var (viewer, channels) = rig.StartWatching("s3", 2);

        Assert.Equal("s1>s2 s2>s3", channels[0].Route);
        Assert.Equal(Reason.Delay, rig.StatusOf(viewer, Rig.Group(2)));
        rig.AssertInvariants();
    }

    [Fact]
    public void A_viewer_leaves_a_link_that_has_become_too_slow()
    {
        var rig = new Rig(
            "s1-s2:1G:2ms s1-s3:1G:3ms s3-s2:1G:3ms", "channels: [{ group: 239.1.1.1, max_delay: 10ms }]");
        var (_, channels) = rig.StartWatching("s2", 1);
        var link = rig.Port("s1", "s2");
        Assert.Equal("s1>s2", channels[0].Route);

        link.Delay = link.Peer!.Delay = TimeSpan.FromMilliseconds(20);

        rig.Until(() => channels[0].Route == "s1>s3 s3>s2", within: 10);
    }

    [Theory]
    [InlineData(1, 1.0, 1.0)]
    [InlineData(3, 0.33, 0.40)]
    public void A_sender_is_held_to_its_rate(int times, double least, double most)
    {
        var rig = new Rig("s1-s2", "channels: [{ group: 239.1.1.1, rate: 1M }]");
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s2"));
        rig.Start();
        viewer.Join(Rig.Group(1));
        rig.Run();
        var news = rig.Send(sender, Rig.Group(1), perSecond: 100 * times, payloadBytes: 1250);
        rig.Run(10.002);

        Assert.InRange((double)news.ReceivedBy(viewer).Count / news.Sent, least, most);
    }

    [Fact]
    public void The_line_up_says_which_hosts_may_watch()
    {
        var rig = new Rig("s1-s2", "channels: [{ group: 239.1.1.1, viewers: [10.0.0.1] }]");
        var allowed = rig.Host("s2");
        var (barred, channels) = rig.StartWatching("s2", 1);
        allowed.Join(Rig.Group(1));
        rig.Run();

        Assert.Equal([allowed], channels[0].Receivers);
        Assert.Equal(Reason.NotAllowed, rig.StatusOf(barred, Rig.Group(1)));
    }

    [Fact]
    public void With_a_real_pace_a_join_waits_for_the_agents_messages()
    {
        var rig = new Rig("s1-s2:1G:50ms", $"pace: real\n{SixMegabits}");
        var (viewer, channels) = rig.StartWatching("s2", 1);
        Assert.Empty(channels[0].Receivers);

        rig.Run(0.5);

        Assert.Equal([viewer], channels[0].Receivers);
        rig.AssertInvariants();
    }

    [Fact]
    public void With_a_real_pace_a_join_that_is_missed_is_tried_less_and_less_often()
    {
        var rig = new Rig(
            "s1-s2:10M:1ms s2-s4:1G:1ms s1-s3:1G:5ms s3-s2", $"algorithm: spr\npace: real\n{SixMegabits}");
        var (viewer, _) = rig.StartWatching("s4", 2);
        rig.Run(10);

        Assert.Equal(Reason.Missed, rig.StatusOf(viewer, Rig.Group(2)));
        Assert.InRange(rig.Engine.Inspect.Counters().AgentMessages.Sum(count => count.Messages), 20, 200);
    }

    [Fact]
    public void Twenty_rounds_of_500_joins_and_leaves_at_once_leave_nothing_behind()
    {
        var rig = new Rig("s1-s2:150M s1-s3:150M s2-s3:150M s2-s4:150M s3-s5:150M s4-s5:150M", SixMegabits);
        var (sender, steady) = (rig.Host("s1"), rig.Host("s5"));
        var viewers = Enumerable.Range(0, 20).Select(index => rig.Host($"s{2 + (index % 4)}")).ToList();
        rig.Start();
        var channels = Enumerable.Range(1, 50).Select(number => rig.Send(sender, Rig.Group(number), 0.2)).ToArray();
        var watched = rig.Send(sender, Rig.Group(99));
        steady.Join(watched.Group);
        rig.Run(1);
        var before = Tables(rig);

        for (var round = 0; round < 20; round++)
        {
            foreach (var viewer in viewers)
            {
                rig.Network.Random.Shuffle(channels);
                Array.ForEach(channels[..25], channel => viewer.Join(channel.Group));
            }

            rig.Run(0.05);
            Assert.Equal(501, rig.Engine.Inspect.Viewers().Count());
            Assert.NotEmpty(rig.Engine.Inspect.Viewers(waitingOnly: true));
            rig.AssertInvariants();
            viewers.ForEach(viewer => viewer.Groups.ToList().ForEach(viewer.Leave));
            rig.Run(2.5);
        }

        watched.AssertUnbroken(steady);
        Assert.Single(rig.Engine.Inspect.Viewers());
        Assert.Equal(before, Tables(rig));
        Assert.Equal(0, rig.Engine.Inspect.Counters().OpenFlowErrors);
        rig.AssertInvariants();
    }

    private static List<string> Tables(Rig rig) => [.. rig.Network.Switches.SelectMany(Rig.Entries)];
}
