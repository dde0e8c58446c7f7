using Espalier.Control.Primitives;
using Espalier.Control.Views;

namespace Espalier.Control.Tests;

/// <summary>A bound counts the wait that others can cause at each port. Two full frames take 1.2 ms at 20M.</summary>
public class DelayBoundTests
{
    private const string Film = "{ name: Film, group: 239.1.1.2, rate: 6M }";

    public static TheoryData<string> Algorithms => [.. Routing.Algorithms.Multicast.Select(each => each.Name)];

    [Theory]
    [InlineData("7.4ms", Reason.None)]
    [InlineData("7.3ms", Reason.Delay)]
    public void The_waits_at_every_port_count_and_so_do_the_hosts_links(string bound, Reason expected)
    {
        var rig = new Rig("s1-s2:20M", $$"""
            links:
              - { between: [s1, s2], delay: 2ms }
              - { at: s2-eth2, capacity: 20M, delay: 1ms }
              - { at: s1-eth2, delay: 2ms }
            channels: [{{News(bound)}}, {{Film}}]
            """).WithSidecar();
        var (viewer, sent) = rig.StartWatching("s2", channels: 2);

        Assert.Equal(expected, rig.StatusOf(viewer, sent[0].Group));
        Assert.Contains("s1 > s2 (7.4 ms: 5 ms on the links, and up to 2.4 ms behind other traffic)",
            rig.Why(viewer, sent[0].Group).Text);
        var listed = rig.TreeOf(sent[0])!.Viewers.Single();
        Assert.Equal(
            expected == Reason.None ? (7.4, 2.4) : (0, 0),
            (listed.Delay?.TotalMilliseconds ?? 0, listed.Wait.TotalMilliseconds));
    }

    [Theory]
    [MemberData(nameof(Algorithms))]
    public void A_way_that_only_its_wait_makes_too_slow_gives_way_to_one_that_is_in_time(string algorithm)
    {
        var rig = new Rig("s1-s2:3M s1-s3:1G:2ms s3-s2:1G:2ms", $"algorithm: {algorithm}\nchannels: [{News("6ms")}]")
            .WithSidecar();
        var (viewer, sent) = rig.StartWatching("s2", channels: 1);
        rig.Run(15);

        var followsRoutes = Routing.Algorithms.Multicast.Single(each => each.Name == algorithm).FollowsRoutes;
        Assert.Equal(followsRoutes ? "" : "s1>s3 s3>s2", sent[0].Route);
        Assert.Equal(followsRoutes ? Reason.Missed : Reason.None, rig.StatusOf(viewer, sent[0].Group));
    }

    [Fact]
    public void A_wait_that_the_configuration_states_replaces_the_one_that_is_worked_out()
    {
        var channels = $"channels: [{News("5ms")}, {Film}]";
        var rig = new Rig("s1-s2:20M", channels);
        var (viewer, sent) = rig.StartWatching("s2", channels: 2);
        Assert.Equal(Reason.Delay, rig.StatusOf(viewer, sent[0].Group));

        rig.Configure(channels + "\nlinks: [{ between: [s1, s2], wait: 3ms }, { at: 's2:2', wait: 0ms }]");
        rig.Until(() => sent.All(each => each.Receivers.Contains(viewer)), within: 15);
        Assert.Equal(3, rig.TreeOf(sent[0])!.Viewers.Single().Wait.TotalMilliseconds);
    }

    [Fact]
    public void Without_queues_a_film_is_kept_off_the_link_of_a_channel_that_its_bursts_would_make_late()
    {
        var rig = new Rig("s1-s2:20M s1-s3:20M s3-s2:20M", $"channels: [{News("30ms")}, {Film}]");
        var (viewer, sent) = rig.StartWatching("s2", channels: 2);
        Assert.Equal(("s1>s2", "s1>s3 s3>s2"), (sent[0].Route, sent[1].Route));

        Rig.SetLink(rig.Port("s1", "s3"), up: false);
        rig.Run(1);
        Assert.Equal(Reason.Delay, rig.StatusOf(viewer, sent[1].Group));
        Assert.Contains(
            "Its bursts would take News (239.1.1.1) at s2:3 over its bound of 30 ms. s1:1 has no queues",
            rig.Why(viewer, sent[1].Group).Text);
        sent[0].AssertUnbroken(viewer);

        viewer.Leave(sent[0].Group);
        rig.Until(() => sent[1].Receivers.Contains(viewer), within: 15);
    }

    [Fact]
    public void Without_queues_a_bounded_channel_waits_beside_a_film_and_starts_once_the_port_can_have_them()
    {
        var rig = new Rig("s1-s2:20M", $"channels: [{News("30ms")}, {Film}]").WithSidecar();
        rig.Sidecar!.Find = _ => new PortReport { Obstacle = "changing a qdisc needs root" };
        var (viewer, sender) = (rig.Host("s2"), rig.Host("s1"));
        var (news, film) = (rig.Start().Send(sender, Rig.Group(1)), rig.Send(sender, Rig.Group(2)));
        viewer.Join(film.Group);
        rig.Run(0.1);
        viewer.Join(news.Group);
        rig.Run(1);
        Assert.Equal(Reason.Delay, rig.StatusOf(viewer, news.Group));
        Assert.Matches(
            @"\(42\d.* ms: 0 ms on the links, .*the bound is 30 ms.*needs root", rig.Why(viewer, news.Group).Text);

        rig.Sidecar.Find = _ => new PortReport();
        rig.Sidecar.Audit();
        rig.Run(0.1);
        Assert.Equal([viewer], news.Receivers);
    }

    [Fact]
    public void A_film_of_higher_priority_displaces_the_channel_that_it_makes_late()
    {
        var rig = new Rig("s1-s2:20M", $"channels: [{News("30ms")}, {Film.Replace("6M", "6M, priority: 1")}]");
        var (viewer, sent) = rig.StartWatching("s2", channels: 2);
        rig.Run(5);

        Assert.Equal([Reason.Delay, Reason.None], sent.Select(each => rig.StatusOf(viewer, each.Group)));
        sent[1].AssertUnbroken(viewer);
    }

    [Fact]
    public void Nobody_is_pre_empted_for_a_viewer_who_would_be_late_all_the_same()
    {
        var rig = new Rig("s1-s2:8M", $"channels: [{News("2ms, priority: 1")}, {Film}]").WithSidecar();
        var (viewer, sender) = (rig.Host("s2"), rig.Host("s1"));
        var (news, film) = (rig.Start().Send(sender, Rig.Group(1)), rig.Send(sender, Rig.Group(2)));
        viewer.Join(film.Group);
        rig.Run(0.1);
        viewer.Join(news.Group);
        rig.Run(5);

        Assert.Equal(Reason.Delay, rig.StatusOf(viewer, news.Group));
        film.AssertUnbroken(viewer);
    }

    [Fact]
    public void A_viewer_waits_once_its_link_is_shaped_to_a_rate_at_which_it_is_late()
    {
        var rig = new Rig("s1-s2:20M", $"channels: [{News("5ms")}]").WithSidecar();
        var (viewer, sent) = rig.StartWatching("s2", channels: 1);

        rig.Sidecar!.Find = plan => new PortReport { Rate = plan.Name == "s1-eth1" ? new(4_000_000) : null };
        rig.Sidecar.Audit();
        rig.Run(0.1);

        Assert.Equal(Reason.Delay, rig.StatusOf(viewer, sent[0].Group));
    }

    [Fact]
    public void A_detour_protects_only_if_the_bound_holds_with_its_waits()
    {
        var rig = new Rig("s1-s2:20M s1-s3:5M s3-s2:5M", $"channels: [{News("9ms, protect: true")}]").WithSidecar();
        var (viewer, sent) = rig.StartWatching("s2", channels: 1);
        Assert.Contains("is over the delay bound", rig.Why(viewer, sent[0].Group).Text);

        rig.Configure($"channels: [{News("10ms, protect: true")}]");
        rig.Run(0.1);
        Assert.Contains("It is protected", rig.Why(viewer, sent[0].Group).Text);
    }

    private static string News(string bound) => $"{{ name: News, group: 239.1.1.1, rate: 2M, max_delay: {bound} }}";
}
