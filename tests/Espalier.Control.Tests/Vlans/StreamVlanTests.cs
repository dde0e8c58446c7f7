using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Settings;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>
/// Streams and memberships on VLANs. The sender is on s1, and the viewers on s2, at ports 2, 3 and 4.
/// </summary>
public class StreamVlanTests
{
    private static readonly IpAddress News = Rig.Group(1);
    private static readonly ChannelSetting Channel = new(IpPrefix.Of(News)) { Rate = Rate.FromMegabits(4) };

    private Rig rig = null!;
    private ModelHost sender = null!;
    private ModelHost[] viewers = [];

    [Fact]
    public void One_group_on_two_VLANs_is_two_streams_that_share_the_link_and_do_not_leak()
    {
        Start([Channel], vlans: [10, 20, 0]);
        var streams = Array.ConvertAll<ushort, TestStream>([10, 20], Send);

        Array.ForEach(viewers, viewer => viewer.Join(News));
        rig.Run(0.1);

        Assert.Equal(["s2:2 10", "s2:3 20"], streams.Select(Copies));
        Assert.Equal(Rate.FromMegabits(8.8), rig.View(rig.Port("s1", "s2")).Reserved);
        Assert.Contains("It is sent on VLAN 10, on VLAN 20", rig.Why(viewers[2], News).Text);
        Assert.Contains("s2:2 on VLAN 10 is watching", rig.Why(viewers[0], News).Text);
    }

    [Fact]
    public void A_viewer_on_a_VLAN_is_queried_there_and_keeps_the_picture()
    {
        Start([Channel], vlans: [9]);
        var news = Send(9);
        viewers[0].Join(News);

        rig.Run(600);

        news.AssertUnbroken(viewers[0]);
    }

    [Fact]
    public void A_viewer_who_joined_on_a_VLAN_before_the_controller_came_is_found_when_the_stream_is()
    {
        Start([], vlans: [9]);
        viewers[0].IsMute = true;
        viewers[0].Join(News);
        viewers[0].IsMute = false;

        var news = Send(9);

        rig.Until(() => news.Receivers.Contains(viewers[0]), within: 1.1);
    }

    [Fact]
    public void A_viewer_on_a_VLAN_who_is_plugged_into_another_port_is_found_there()
    {
        Start([], vlans: [9]);
        var news = Send(9);
        viewers[0].Join(News);
        rig.Run(1);

        viewers[0].MoveTo(rig["s1"]);

        rig.Until(() => news.Receivers.Contains(viewers[0]), within: 2);
    }

    [Fact]
    public void Access_ports_give_and_take_the_tag_and_take_no_other()
    {
        LinkSetting[] links =
            [Access("s1:2", 10), Access("s2:2", 10), Access("s2:3", 20), new() { At = "s2:4", Vlans = [10] }];
        Start([Channel], vlans: [0, 10, 10], links);
        Array.ForEach(viewers, viewer => viewer.Join(News));
        rig.Run();

        var news = Send(0);
        rig.Run(0.1);

        Assert.Equal("s2:2 0, s2:4 10", Copies(news));
        Assert.All([viewers[0], viewers[2]], viewer => Assert.Contains(0, news.ReceivedBy(viewer)));
        Assert.Contains("forbidden_vlan", rig.Why(viewers[1], News).Text);
        Assert.InRange(news.Walk().Meters.Single().Meter.Rate * 1362.0 / 1358, 4399, 4401.5);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(10)]
    public void A_priority_tag_is_no_VLAN(ushort access)
    {
        Start([Channel], vlans: [access], access == 0 ? [] : [Access("s1:2", access)]);
        viewers[0].Join(News);
        var frame = sender.Datagram(News).With(new(OpenFlow.VlanOperation.Push));

        sender.Send(frame);
        rig.Run(0.1);

        var walk = PacketWalk.From(sender, frame);
        Assert.False(walk.ReachesController);
        Assert.True(EthernetFrame.TryRead(Assert.Single(walk.Delivered).Frame, out var arrived));
        Assert.Equal((access, EthernetFrame.Ipv4), (arrived.VlanId, arrived.EtherType));
    }

    [Fact]
    public void A_priority_tag_does_not_stay_under_the_tag_of_a_viewers_VLAN()
    {
        Start([Channel with { ViewerVlans = ViewerVlans.All }], vlans: [10]);
        viewers[0].Join(News);
        var frame = sender.Datagram(News).Tagged(0);

        sender.Send(frame);
        rig.Run(0.1);

        Assert.Equal([10], Assert.Single(PacketWalk.From(sender, frame).Delivered).Frame.TagIds());
    }

    [Fact]
    public void Every_copy_on_a_port_follows_what_its_sender_is_granted()
    {
        Start([Channel with { Rate = Rate.FromMegabits(3), ViewerVlans = ViewerVlans.All }], vlans: [10]);
        var neighbour = rig.HostBeside(viewers[0], 3);
        neighbour.Vlan = 20;
        Array.ForEach([viewers[0], neighbour], viewer => viewer.Join(News));
        var news = rig.SendAt("3M", sender, News, payloadBytes: 188);
        rig.Run(4);

        Assert.True(rig.TreeOf(news)!.Reserved > Rate.FromMegabits(3.6));
        Assert.Equal(rig.TreeOf(news)!.Reserved * 2, rig.View(viewers[0].Port).Reserved);
    }

    [Theory]
    [InlineData(4)]
    [InlineData(0)]
    public void A_multicast_VLAN_crosses_a_link_once_for_all_its_viewers_VLANs_also_after_a_restart(double megabits)
    {
        var other = new ChannelSetting(IpPrefix.Of(Rig.Group(2))) { Rate = Rate.FromMegabits(1) };
        var lent = Channel with { Rate = Rate.FromMegabits(megabits), Vlan = 100, ViewerVlans = new([10, 20]) };
        Start([lent, other with { ViewerVlans = ViewerVlans.All }], vlans: [10, 0, 30], [Access("s2:3", 20)]);
        rig.Send(sender, Rig.Group(2));
        var news = Send(100);
        Array.ForEach(viewers, viewer => Array.ForEach([News, Rig.Group(2)], group => viewer.Join(group)));
        rig.Run(0.5);

        Assert.Equal(("s2:2 10, s2:3 0", "s1>s2"), (Copies(news), news.Route));
        Assert.Equal(Rate.FromMegabits(1.1 * (megabits + 1)), rig.View(rig.Port("s1", "s2")).Reserved);
        Assert.Equal(Reason.NotInLineup, rig.StatusOf(viewers[2], News));

        var entries = rig.Network.Switches.SelectMany(Rig.Entries).ToList();
        rig.Restart();
        rig.Start().Run(15);
        Assert.Equal(entries, rig.Network.Switches.SelectMany(Rig.Entries));
        Assert.All(viewers[..2], news.AssertUnbroken);
    }

    [Fact]
    public void Two_VLANs_on_one_port_each_need_room_for_their_copy_and_so_does_one_on_the_senders_port()
    {
        Start([Channel with { Vlan = 100, ViewerVlans = ViewerVlans.All }], vlans: [10]);
        ModelHost[] more = [rig.HostBeside(viewers[0], 3), rig.HostBeside(viewers[0], 3), rig.HostBeside(sender, 3)];
        (more[0].Vlan, more[1].Vlan, more[2].Vlan) = (20, 30, 40);
        var news = Send(100);
        foreach (var viewer in more.Prepend(viewers[0]))
        {
            viewer.Join(News);
            rig.Run();
        }

        Assert.Equal("s1:2 40, s2:2 10, s2:2 20", Copies(news));
        Assert.Equal(Reason.Bandwidth, rig.StatusOf(more[1], News));

        viewers[0].Leave(News);
        rig.Run(3);
        Assert.Equal("s1:2 40, s2:2 20, s2:2 30", Copies(news));
        Assert.Equal(Rate.FromMegabits(8.8), rig.View(viewers[0].Port).Reserved);
    }

    [Fact]
    public void A_change_of_the_line_up_or_of_a_ports_VLAN_takes_effect_at_once()
    {
        Start([Channel], vlans: [10, 0]);
        var news = Send(100);
        Array.ForEach(viewers, viewer => viewer.Join(News));
        rig.Run();

        rig.Configure(rig.Configuration with { Channels = [Channel with { Vlan = 100, ViewerVlans = new([10]) }] });
        rig.Run();
        Assert.Equal("s2:2 10", Copies(news));

        rig.Configure(rig.Configuration with { Channels = [Channel], Links = [Access("s2:3", 100)] });
        rig.Run();
        Assert.Equal("", Copies(news));
        rig.Until(() => Copies(news) == "s2:3 0", within: 0.3);
    }

    [Fact]
    public void A_router_is_asked_on_the_channels_VLAN_for_a_viewer_on_another()
    {
        Start([Channel with { Vlan = 100, ViewerVlans = new([10]) }], vlans: [10]);
        sender.Vlan = 100;
        var router = new TestRouter(rig, sender);
        router.Offer(News, IpAddress.Parse("192.0.2.1"));

        viewers[0].Join(News);
        rig.Run(0.1);

        Assert.Contains(0, router.Sending(News)!.ReceivedBy(viewers[0]));
        Assert.Equal(100, Assert.Single(rig.Engine.Inspect.RouterPorts()).Vlan);
    }

    [Fact]
    public void A_host_with_thousands_of_tags_meets_a_limit_and_holds_nobody_up()
    {
        Start([Channel], vlans: [0, 3000]);
        for (ushort vlan = 1; vlan < 1500; vlan++)
        {
            viewers[0].Vlan = vlan;
            viewers[0].Leave(News);
            viewers[0].Join(News);
            viewers[0].Send(viewers[0].Datagram(News));
            rig.Run(0.002);
        }

        var news = Send(3000);
        viewers[1].Join(News);
        rig.Run();

        Assert.Equal("s2:3 3000", Copies(news));
        Assert.InRange(rig.Engine.Inspect.Viewers().Count(), 2, 65);
        Assert.Contains("limits.vlans_per_port", rig.Engine.Inspect.Why("s2:2", News).Text);
    }

    private static LinkSetting Access(string port, ushort vlan) => new() { At = port, Vlan = vlan };

    /// <summary>Where the stream leaves the network, and with which tag.</summary>
    private static string Copies(TestStream stream) => string.Join(", ", stream.Walk().Delivered
        .Select(copy => $"{copy.Port} {(EthernetFrame.TryRead(copy.Frame, out var frame) ? frame.VlanId : -1)}")
        .Order());

    private TestStream Send(ushort vlan)
    {
        sender.Vlan = vlan;
        return rig.Send(sender, News);
    }

    private void Start(ChannelSetting[] channels, ushort[] vlans, LinkSetting[]? links = null)
    {
        rig = new Rig("s1-s2:20M", new Configuration { Channels = [.. channels], Links = [.. links ?? []] });
        (sender, viewers) = (rig.Host("s1"), Array.ConvertAll(vlans, _ => rig.Host("s2", "10M")));
        viewers.Zip(vlans).ToList().ForEach(each => each.First.Vlan = each.Second);
        rig.Start();
    }
}
