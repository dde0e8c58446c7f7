using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>
/// A router on s1 sends only what it is asked for. Its uplink holds one channel, and the viewers are on s2.
/// </summary>
public class UpstreamTests
{
    private const string LineUp = "channels: [{ group: 239.1.1.0/24, rate: 6M }, { group: 232.1.1.0/24, rate: 6M }]\n";

    private static readonly IpAddress News = Rig.Group(1);
    private static readonly IpAddress Sport = Rig.Group(2);
    private static readonly IpAddress Far = IpAddress.Parse("192.0.2.1");
    private static readonly IpAddress Farther = IpAddress.Parse("192.0.2.2");

    [Theory]
    [InlineData(1, "v1 IsExclude 239.1.1.1 {}", null)]
    [InlineData(2, "v2 IsExclude 239.1.1.1 {}", "v2 ToInclude 239.1.1.1 {}")]
    [InlineData(3, "v3 ToExclude 239.1.1.1 {}", "v3 ToInclude 239.1.1.1 {}")]
    public void A_router_is_asked_in_its_own_version_and_told_when_the_last_viewer_leaves(
        int version, string join, string? leave)
    {
        var (rig, router, first, second) = Start(LineUp, version);
        var overheard = 0;
        second.Received += frame => overheard += frame[23] == IpPacket.Igmp && frame[38] != IgmpQuery.Type ? 1 : 0;

        first.Join(News);
        rig.Run(1);
        second.Join(News);
        rig.Run(1);
        Assert.Equal([join, join], router.Heard);
        Assert.Equal(0, overheard);
        Assert.Contains(0, router.Sending(News)!.ReceivedBy(first));
        Array.ForEach([first, second], router.Sending(News)!.AssertUnbroken);
        Assert.Contains($"asked for it in IGMPv{version}, and sends it", rig.Why(first, News).Text);
        rig.AssertInvariants();

        first.Leave(News);
        rig.Run(3);
        Assert.Equal(2, router.Heard.Count);
        second.Leave(News);
        rig.Run();
        Assert.Equal(leave ?? join, router.Heard[^1]);
        Assert.Empty(Assert.Single(rig.Engine.Inspect.RouterPorts()).Requests);
    }

    [Theory]
    [InlineData("linger: 10s\nchannels: [{ group: 239.1.1.1 }]")]
    [InlineData("channels: [{ group: 239.1.1.1, pin: [s2] }]")]
    public void A_stream_that_ends_at_a_switch_does_not_go_on_by_the_tree_that_awaits_any_sender(string configuration)
    {
        var rig = new Rig("s1-s2 s2-s3", configuration);
        var (uplink, near, far) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s3"));
        var encoder = rig.Host("s1");
        _ = new TestRouter(rig.Start(), uplink);
        var local = rig.Send(encoder, News);
        near.Join(News);
        far.Join(News, except: encoder.Ip);
        rig.Run(2);
        Assert.Contains(near, local.Receivers);

        near.Leave(News);
        rig.Run(3);

        Assert.Equal(Reason.NoSender, rig.StatusOf(far, News));
        Assert.Equal("s1>s2", local.Route);
        Assert.Empty(local.ReceivedBy(far));
    }

    [Fact]
    public void The_tree_stands_in_the_switches_when_the_router_is_asked_and_costs_the_first_packet_no_detour()
    {
        var (rig, router, viewer, _) = Start(LineUp);
        router.Withdraw(News, Far);
        List<ModelHost>? reached = null;
        var probe = HostFrames.Udp((router.Host.Mac, Far), (MacAddress.OfGroup(News), News));
        router.Host.Received += _ =>
            reached ??= router.Heard.Count > 0 ? PacketWalk.From(router.Host, probe).Hosts : null;

        viewer.Join(News);
        rig.Run();

        Assert.Equal([viewer], reached);
        Assert.Equal(Rate.FromMegabits(6.6), rig.View(viewer.Port).Reserved);
        Assert.Equal(Reason.NoSender, rig.StatusOf(viewer, News));
        Assert.Contains("and sends nothing", rig.Why(viewer, News).Text);
        rig.Run(60);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_refused_channel_is_not_asked_for_until_the_router_has_stopped_the_one_that_was_left()
    {
        var (rig, router, first, second) = Start(LineUp);
        first.Join(News);
        rig.Run(1);
        second.Join(Sport);
        rig.Run(5);
        Assert.Equal([News], router.AskedGroups);
        Assert.Contains("from the router to s1:2", rig.Why(second, Sport).Text);

        first.Leave(News);
        rig.Until(() => router.Sending(Sport) is not null || router.Sending(News) is null, within: 3);
        Assert.Null(router.Sending(Sport));
        rig.Until(() => router.Sending(Sport)?.ReceivedBy(second).Count > 0, within: 1.5);
    }

    [Fact]
    public void A_viewer_who_zaps_back_while_the_router_still_sends_is_served_at_once()
    {
        var (rig, router, viewer, _) = Start(LineUp);
        viewer.Join(News);
        rig.Run(1);
        viewer.Leave(News);
        rig.Run(0.5);

        viewer.Join(News);
        rig.Run();

        Assert.Equal([viewer], router.Sending(News)!.Receivers);
    }

    [Fact]
    public void The_viewers_source_filters_are_merged()
    {
        var (rig, router, first, second) = Start("");
        string Asked() => rig.Engine.Inspect.RouterPorts().Single().Requests.Single() is var request
            ? $"{(request.IsExclude ? "all but" : "only")} {string.Join(' ', request.Sources)}"
            : "";
        router.Offer(News, Farther);

        first.JoinOnly(News, Far);
        rig.Run(1);
        Assert.Equal("only 192.0.2.1", Asked());
        Assert.Null(router.Sending(News, Farther));

        second.Join(News, Far, Farther);
        rig.Run(1);
        Assert.Equal("all but 192.0.2.2", Asked());

        second.JoinOnly(News, Farther);
        rig.Run(3);
        Assert.Equal("only 192.0.2.1 192.0.2.2", Asked());
        router.Sending(News, Far)!.AssertUnbroken(first);
        Assert.Equal([second], router.Sending(News, Farther)!.Receivers);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_box_of_version_2_has_the_router_asked_for_the_source_that_the_line_up_names()
    {
        var group = IpAddress.Parse("232.1.1.1");
        var (rig, router, viewer, _) = Start("channels: [{ group: 232.1.1.1, source: 192.0.2.1, rate: 6M }]");
        router.Offer(group, Far);
        viewer.IgmpVersion = 2;

        viewer.Join(group);
        rig.Run(0.1);

        Assert.Equal(["v3 Allow 232.1.1.1 {192.0.2.1}"], router.Heard);
        Assert.Contains(0, router.Sending(group)!.ReceivedBy(viewer));
    }

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    public void Queries_are_answered_so_that_many_groups_go_on(int version)
    {
        var (rig, router, viewer, _) = Start("", version, queryInterval: 2);
        var groups = Enumerable.Range(0, 400).Select(number => IpAddress.FromV4(News.V4 + (uint)number)).ToList();
        groups.ForEach(group => viewer.Join(group));
        rig.Run(1);
        var news = router.Sending(News)!;

        rig.Run(9.5);
        Assert.Equal(groups, router.AskedGroups);
        news.AssertUnbroken(viewer);

        router.Heard.Clear();
        router.Query(Sport);
        router.Query(IpAddress.Parse("239.9.9.9"));
        rig.Run();
        Assert.Equal([$"v{version} IsExclude 239.1.1.2 {{}}"], router.Heard);
    }

    [Fact]
    public void A_sender_inside_takes_the_place_of_a_channel_that_the_router_does_not_send()
    {
        var (rig, router, viewer, encoder) = Start(LineUp);
        router.Withdraw(News, Far);
        viewer.Join(News);
        rig.Run(1);

        var news = rig.SendAt("6M", encoder, News);
        rig.Run(3);

        Assert.Contains(0, news.ReceivedBy(viewer));
        Assert.Empty(router.AskedGroups);
        rig.AssertInvariants();
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Of_two_routers_one_serves_and_the_other_takes_over_when_it_stops(bool hasSameSource)
    {
        var (rig, first, viewer, _) = Start(LineUp);
        var second = new TestRouter(rig, rig.Host("s2", "10M"));
        second.Offer(News, hasSameSource ? Far : Farther);
        rig.Run(1);
        viewer.Join(News);
        rig.Run(3);
        var (serving, standby) = first.Sending(News)!.Receivers.Count > 0 ? (first, second) : (second, first);
        serving.Sending(News)!.AssertUnbroken(viewer);
        Assert.Empty(standby.Sending(News)!.ReceivedBy(viewer));
        rig.AssertInvariants();

        serving.Withdraw(News, serving.Sending(News)!.Address);

        rig.Until(() => standby.Sending(News)!.Receivers.Contains(viewer), within: 1.25);
    }

    [Theory]
    [InlineData("s1", true)]
    [InlineData("s1", false)]
    [InlineData("s2", true)]
    [InlineData("s2", false)]
    public void Of_two_routers_that_start_within_a_round_trip_not_one_packet_of_the_loser_is_seen(
        string earlier, bool hasSameSource)
    {
        var (rig, first, viewer, _) = Start(LineUp);
        TestRouter[] both = [first, new TestRouter(rig, rig.Host("s2", "10M"))];
        first.Withdraw(News, Far);

        // From its second query on, the second router is no newcomer.
        rig.Run(126);
        viewer.Join(News);
        rig.Run(1);

        var (winner, loser) = earlier == "s1" ? (both[0], both[1]) : (both[1], both[0]);
        winner.Offer(News, Far);
        rig.Run(0.00005);
        loser.Offer(News, hasSameSource ? Far : Farther);
        rig.Run(1);

        Assert.Empty(loser.Sending(News)!.ReceivedBy(viewer));
        Assert.Contains(0, winner.Sending(News)!.ReceivedBy(viewer));
        winner.Sending(News)!.AssertUnbroken(viewer);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_channel_that_only_the_second_router_has_starts_at_once_and_a_second_copy_makes_way_for_it()
    {
        var (rig, first, viewer, other) = Start(LineUp);
        var second = new TestRouter(rig, rig.Host("s2", "10M"));
        first.Withdraw(Sport, Far);
        second.Offer(Sport, Far);
        rig.Run(1);

        other.Join(Sport);
        rig.Run(0.1);
        Assert.Contains(0, second.Sending(Sport)!.ReceivedBy(other));

        other.Leave(Sport);
        rig.Run(35);
        viewer.Join(News);
        rig.Run(1);
        second.Offer(News, Far);
        rig.Run(3);
        Assert.NotNull(second.Sending(News));
        other.Join(Sport);
        rig.Until(() => second.Sending(Sport)?.Receivers.Contains(other) == true, within: 6);
        Assert.Null(second.Sending(News));
        first.Sending(News)!.AssertUnbroken(viewer);
    }

    [Fact]
    public void A_restart_stops_no_stream_and_needs_no_query_to_know_the_router_again()
    {
        var (rig, router, viewer, other) = Start("", version: 2);
        viewer.Join(News);
        rig.Run(1);
        var news = router.Sending(News)!;

        rig.Restart();
        rig.Start();
        other.Join(Sport);
        rig.Run(20);

        news.AssertUnbroken(viewer);
        Assert.Equal([other], router.Sending(Sport)!.Receivers);
        Assert.All(router.Heard, heard => Assert.StartsWith("v2 IsExclude", heard));
    }

    [Fact]
    public void A_restart_does_not_narrow_a_request_to_the_source_that_is_arriving()
    {
        var (rig, router, viewer, _) = Start("");
        viewer.Join(News);
        rig.Run(1);
        router.Heard.Clear();

        rig.Restart();
        rig.Start();
        rig.Run(2);

        Assert.Equal($"v3 ToExclude {News} {{}}", Assert.Single(router.Heard.Distinct()));
    }

    [Fact]
    public void A_router_port_expires_with_its_queries()
    {
        var (rig, router, viewer, _) = Start(LineUp, queryInterval: 2);
        router.Withdraw(News, Far);
        viewer.Join(News);
        rig.Run(1);

        router.Host.IsMute = true;
        rig.Until(() => !rig.Engine.Inspect.RouterPorts().Any(), within: 11);

        Assert.Equal(Rate.Zero, rig.View(viewer.Port).Reserved);
        Assert.Contains("No router has been heard", rig.Why(viewer, News).Text);
    }

    [Theory]
    [InlineData("[{ at: s1-eth2 }]", 1)]
    [InlineData("[]", 0)]
    public void With_a_list_of_routers_no_host_can_make_itself_one(string list, int count)
    {
        var (rig, router, viewer, impostor) = Start($"{LineUp}routers: {list}");
        var pretender = new TestRouter(rig, impostor);
        impostor.SendHello();
        impostor.SendJoinPrune(Far, News, 210, (true, PimTree.Shared, Far));

        viewer.Join(News);
        rig.Run(1);

        Assert.Equal(count, rig.Engine.Inspect.RouterPorts().Count());
        Assert.Empty(pretender.Heard);
        Assert.Equal(count == 1 ? [viewer] : null, router.Sending(News)?.Receivers);
        Assert.Equal(2, rig.Engine.Inspect.Counters().Discarded[DiscardCause.NotARouterPort]);
    }

    private static (Rig Rig, TestRouter Router, ModelHost First, ModelHost Second) Start(
        string configuration, int version = 3, double queryInterval = 125)
    {
        var rig = new Rig("s1-s2", configuration);
        var (uplink, first, second) = (rig.Host("s1", "10M"), rig.Host("s2", "10M"), rig.Host("s2", "10M"));
        var router = new TestRouter(rig.Start(), uplink, version, queryInterval);
        router.Offer(News, Far);
        router.Offer(Sport, Far);
        rig.Run(1.1);
        return (rig, router, first, second);
    }
}
