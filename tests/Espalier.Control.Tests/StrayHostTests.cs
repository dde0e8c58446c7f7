using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Tests;

/// <summary>What any host can send takes nobody's picture, and tells it nothing of the others.</summary>
public class StrayHostTests
{
    private const string LineUp = """
        channels: [{ group: 239.1.1.1, rate: 6M, priority: 5 }, { group: 239.1.1.2, rate: 6M }]
        """;

    private static readonly IpAddress News = Rig.Group(1);
    private static readonly IpAddress Sport = Rig.Group(2);
    private static readonly IpAddress Far = IpAddress.Parse("192.0.2.1");

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void The_copies_that_a_PIM_hello_brings_rank_below_every_viewer(bool helloComesFirst)
    {
        var rig = new Rig("s1-s2:10M", LineUp);
        var (viewer, stray, sender) = (rig.Host("s2"), rig.Host("s2"), rig.Host("s1"));
        var (news, sport) = (rig.Start().Send(sender, News), rig.Send(sender, Sport));
        Action[] steps = [() => stray.SendHello(), () => viewer.Join(Sport)];
        foreach (var step in helloComesFirst ? steps : Enumerable.Reverse(steps))
        {
            rig.Run(1);
            step();
        }

        rig.Run(0.1);
        Assert.Contains(viewer, sport.Receivers);
        rig.Run(5);
        sport.AssertUnbroken(viewer);
        Assert.Empty(news.Receivers);

        viewer.Join(News);
        rig.Until(() => news.Receivers.Contains(viewer), within: 1);
    }

    [Fact]
    public void Reports_upstream_come_from_one_address_beside_the_routers_whoever_watches()
    {
        var rig = new Rig("s1-s2");
        var (stray, _, first, second) = (rig.Host("s1"), rig.Host("s1"), rig.Host("s2"), rig.Host("s2"));
        HashSet<(MacAddress, IpAddress)> sources = [];
        stray.Received += bytes =>
        {
            if (EthernetFrame.TryRead(bytes, out var frame) && IpPacket.TryRead(frame, out var ip)
                && IgmpReport.TryRead(ip, out _))
            {
                sources.Add((frame.Source, ip.Source));
            }
        };
        var router = new TestRouter(rig.Start(), stray);
        first.Join(News);
        second.Join(Sport);
        rig.Run(3);

        Assert.Equal([News, Sport], router.AskedGroups);
        Assert.Equal(IpAddress.Parse("10.0.0.2"), Assert.Single(sources).Item2);
    }

    [Theory]
    [InlineData(true, true)]
    [InlineData(true, false)]
    [InlineData(false, false)]
    public void A_newcomer_that_sends_first_does_not_replace_the_router(bool isAsked, bool routerIsBusy)
    {
        var rig = new Rig("s1-s2", LineUp);
        var (uplink, stray, viewer) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s2"));
        var router = new TestRouter(rig.Start(), uplink);
        router.Offer(Sport, Far);
        viewer.Join(routerIsBusy ? Sport : Rig.Group(9));
        rig.Run(5);
        var newcomer = new TestRouter(rig, stray);
        rig.Run(1);
        var unasked = isAsked ? null : rig.Send(stray, News, perSecond: 100);
        newcomer.Offer(isAsked ? News : Rig.Group(9), stray.Ip);
        rig.Run(0.1);

        viewer.Join(News);
        rig.Run(0.3);
        router.Offer(News, Far);
        rig.Until(() => router.Sending(News)?.Receivers.Contains(viewer) == true, within: 1);
        rig.Run(10);

        router.Sending(News)!.AssertUnbroken(viewer);
        var fake = unasked ?? newcomer.Sending(News)!;
        Assert.Empty(fake.Receivers);
        Assert.Equal(routerIsBusy, fake.ReceivedBy(viewer).Count == 0);
    }

    [Theory]
    [InlineData("200k")]
    [InlineData("4k")]
    public void A_further_sender_displaces_nobody(string rate)
    {
        var rig = new Rig("s1-s2:14670k", LineUp);
        var (viewer, sent) = rig.StartWatching("s2", channels: 2);
        rig.SendAt(rate, rig.Host("s1"), News, payloadBytes: 100);
        rig.Run(10);

        Assert.All(sent, each => each.AssertUnbroken(viewer));
    }

    [Fact]
    public void A_further_sender_holds_its_room_at_the_lowest_priority()
    {
        var rig = new Rig("s1-s2:15M", LineUp.Replace("}]", "}, { group: 239.1.1.3, rate: 6M, priority: 1 }]"));
        var (viewer, sent) = rig.StartWatching("s2", channels: 1);
        var stray = rig.SendAt("200k", rig.Host("s1"), News);
        var film = rig.Send(sent[0].Sender, Rig.Group(3));
        rig.Until(() => rig.TreeOf(stray)?.Reserved == Rate.FromMegabits(6.6), within: 3);

        viewer.Join(film.Group);
        rig.Run(0.1);
        Assert.Equal([viewer], film.Receivers);
        sent[0].AssertUnbroken(viewer);
    }

    [Fact]
    public void A_list_of_every_VLAN_costs_what_all_costs()
    {
        static long BytesSent(string vlans)
        {
            var rig = new Rig("s1", $"channels: [{{ group: 239.1.1.1, rate: 1M, vlan: 100, viewer_vlans: {vlans} }}]");
            var (sender, viewer) = (rig.Host("s1"), rig.Host("s1"));
            (sender.Vlan, viewer.Vlan) = (100, 2000);
            var news = rig.Start().Send(sender, News);
            viewer.Join(News);
            rig.Run(3);
            Assert.Equal(Reason.None, rig.StatusOf(viewer, news.Group));
            return rig.Channel(rig["s1"]).BytesSent;
        }

        Assert.Equal(BytesSent("all"), BytesSent("[1-4094]"));
    }
}
