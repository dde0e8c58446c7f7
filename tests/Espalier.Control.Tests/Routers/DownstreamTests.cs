using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>PIM routers as viewers. The one on s1 is the designated router, and two more are on s2.</summary>
public class DownstreamTests
{
    private static readonly IpAddress News = Rig.Group(1);
    private static readonly IpAddress Far = IpAddress.Parse("192.0.2.1");

    private readonly Rig rig = new("s1-s2", "channels: [{ group: 239.1.1.0/24, rate: 6M }]");
    private readonly ModelHost upstream;
    private readonly ModelHost first;
    private readonly ModelHost second;
    private readonly ModelHost encoder;

    public DownstreamTests()
    {
        (upstream, first, second, encoder) = (rig.Host("s1"), rig.Host("s2", "10M"), rig.Host("s2"), rig.Host("s2"));
        rig.Start();
        upstream.SendHello(priority: 9);
        first.SendHello();
        second.SendHello();
        rig.Run();
    }

    [Theory]
    [InlineData(PimTree.Source)]
    [InlineData(PimTree.Shared)]
    public void A_join_makes_its_port_a_viewer_until_its_prune_or_its_hold_time(PimTree tree)
    {
        var news = rig.Send(upstream, News, address: Far);
        var passedOn = 0;
        upstream.Received += frame => passedOn += frame[23] == IpPacket.Pim ? 1 : 0;

        Say(first, (true, tree, Far));
        Assert.Equal([first], news.Receivers);
        Assert.Equal(Rate.FromMegabits(6.6), rig.View(first.Port).Reserved);
        Say(first, (false, tree, Far));
        Assert.Empty(news.Receivers);

        Say(first, (true, tree, Far));
        rig.Run(9.9);
        Assert.Equal([first], news.Receivers);
        rig.Run(1.1);
        Assert.Empty(news.Receivers);
        Assert.Equal(3, passedOn);
    }

    [Fact]
    public void A_source_that_is_pruned_off_the_shared_tree_is_left_out_until_a_join_says_otherwise()
    {
        var news = rig.Send(upstream, News, address: Far);

        Say(first, (true, PimTree.Shared, upstream.Ip), (false, PimTree.SourceOnShared, Far));
        Assert.Empty(news.Receivers);
        Say(first, (true, PimTree.Shared, upstream.Ip));
        Assert.Equal([first], news.Receivers);
    }

    [Fact]
    public void A_join_is_admitted_like_any_other()
    {
        rig.Send(upstream, News, address: Far);
        rig.Send(upstream, Rig.Group(2), address: Far);
        Say(first, (true, PimTree.Source, Far));

        first.SendJoinPrune(upstream.Ip, Rig.Group(2), 10, (true, PimTree.Source, Far));
        rig.Run();
        Assert.Equal("bandwidth", rig.Why(first, Rig.Group(2)).Code);

        rig.Configure("channels: [{ group: 239.1.1.0/24, rate: 6M, viewers: [10.9.0.0/16] }]");
        rig.Run();
        Assert.Equal(Reason.NotAllowed, rig.StatusOf(first, News));
    }

    [Fact]
    public void A_router_that_keeps_quiet_for_anothers_join_keeps_its_stream_until_it_says_goodbye()
    {
        var news = rig.Send(upstream, News, address: Far);
        Say(first, (true, PimTree.Source, Far));

        for (var round = 0; round < 5; round++)
        {
            Say(second, (true, PimTree.Source, Far));
            rig.Run(5);
        }

        news.AssertUnbroken(first);
        first.SendHello(holdSeconds: 0);
        rig.Run();
        Assert.Equal([second], news.Receivers);
    }

    [Fact]
    public void Every_router_gets_a_sender_inside_from_its_first_packet_since_none_would_join_it()
    {
        var news = rig.Send(encoder, News);
        rig.Run(0.1);
        Assert.Equal([upstream, first, second], news.Receivers.OrderBy(host => host.Ip));
        Assert.All(news.Receivers, router => Assert.Contains(0, news.ReceivedBy(router)));

        // A router that loses the election still serves the viewers behind it.
        second.SendHello(priority: 10);
        first.SendHello(holdSeconds: 0);
        rig.Run();
        Assert.Equal([upstream, second], news.Receivers.OrderBy(host => host.Ip));

        news.Stop();
        rig.Run(32);
        Assert.Empty(rig.Engine.Inspect.Viewers());
        Assert.All(rig.Engine.Inspect.RouterPorts(), port => Assert.Empty(port.Requests));
    }

    [Fact]
    public void A_routers_prune_ends_what_it_alone_got_unasked()
    {
        var news = rig.Send(encoder, News);
        rig.Run(0.1);

        upstream.SendJoinPrune(Far, News, 10, (false, PimTree.Source, encoder.Ip));
        rig.Run(2);

        Assert.Equal([first, second], news.Receivers.OrderBy(host => host.Ip));
    }

    [Fact]
    public void A_copy_counts_against_the_cap_for_as_long_as_it_is_asked_for()
    {
        rig.Configure("channels: [{ group: 239.1.1.0/24, rate: 1M }]\nlimits: { max_channels: 1 }");
        var (local, routed) = (rig.Send(encoder, News), rig.Send(upstream, Rig.Group(2), address: Far));
        rig.Run(0.1);
        Say(first, (true, PimTree.Shared, upstream.Ip));
        first.SendJoinPrune(upstream.Ip, routed.Group, 100, (true, PimTree.Source, Far));
        rig.Run();
        Assert.Equal(Reason.ChannelLimit, rig.StatusOf(first, routed.Group));

        // The first join runs out, and the router keeps that stream unasked.
        rig.Run(11);
        Assert.Equal([first], routed.Receivers);
        Assert.Contains(first, local.Receivers);

        Say(first, (true, PimTree.Shared, upstream.Ip));
        Assert.Single([local, routed], each => each.Receivers.Contains(first));
    }

    [Fact]
    public void A_restart_keeps_a_routers_streams_until_its_next_join_is_due()
    {
        var (routed, local) = (rig.Send(upstream, News, address: Far), rig.Send(encoder, Rig.Group(2)));
        Say(first, (true, PimTree.Source, Far));

        rig.Restart();
        rig.Start().Run(70);
        routed.AssertUnbroken(first);
        local.AssertUnbroken(upstream);

        Say(first, (false, PimTree.Source, Far));
        Assert.Empty(routed.Receivers);
    }

    private void Say(ModelHost router, params (bool IsJoin, PimTree Tree, IpAddress Source)[] entries)
    {
        router.SendJoinPrune(upstream.Ip, News, 10, entries);
        rig.Run();
    }
}
