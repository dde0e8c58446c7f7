using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Multicast router discovery (RFC 4286), and what else a snooping neighbour needs.</summary>
public class RouterDiscoveryTests
{
    private readonly Rig rig = new("s1-s2");

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_solicitation_is_answered_and_reaches_no_other_host(bool isV6)
    {
        var (host, other) = (rig.Host("s1"), rig.Host("s1"));
        rig.Start();
        rig.Run(3);
        var (heard, overheard) = (Record(host, isV6), Record(other, isV6));

        Send(host, isV6, new(RouterMessage.Solicitation));

        Assert.Equal([RouterMessage.Advertisement], heard);
        Assert.Empty(overheard);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void An_advertisement_makes_a_router_port_until_a_termination_that_nobody_contradicts(bool isV6)
    {
        var host = rig.Host("s1");
        rig.Start();
        rig.Run(3);
        Send(host, isV6, new(RouterMessage.Advertisement, TimeSpan.FromSeconds(20)));
        rig.Run(30);
        Assert.Contains("leads to a multicast router", rig.Log);
        var heard = Record(host, isV6);

        Send(host, isV6, new(RouterMessage.Termination));
        Assert.DoesNotContain("no longer leads", rig.Log);
        rig.Run(5);

        Assert.Equal([RouterMessage.Solicitation], heard);
        Assert.Contains("no longer leads", rig.Log);
    }

    [Fact]
    public void A_querier_gets_advertisements_while_it_may_have_viewers_of_ours_and_none_once_it_is_a_feed()
    {
        var (bridge, sender, viewer) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s2"));
        rig.Start();
        rig.Run(3);
        var feed = new TestRouter(rig, bridge);
        var heard = Record(bridge, isV6: false);
        rig.Run(120);
        Assert.Empty(heard);

        rig.Send(sender, Rig.Group(1), perSecond: 2);
        rig.Run(2);
        Assert.Equal([RouterMessage.Advertisement], heard);

        feed.Offer(Rig.Group(2), IpAddress.Parse("192.0.2.1"), perSecond: 2);
        viewer.Join(Rig.Group(2));
        rig.Run(120);
        Assert.Equal([RouterMessage.Advertisement, RouterMessage.Termination], heard);
    }

    [Fact]
    public void Each_VLANs_router_is_asked_from_its_own_subnet_although_one_querier_address_is_set()
    {
        rig.Configure("igmp: { querier: 10.10.0.254 }");
        var (routers, viewers) = (new[] { rig.Host("s1"), rig.Host("s1") }, new[] { rig.Host("s2"), rig.Host("s2") });
        rig.Start();
        List<string> sources = [];
        foreach (var (router, viewer, vlan) in routers.Zip(viewers, (ushort[])[10, 20]))
        {
            router.Vlan = viewer.Vlan = vlan;
            var from = (router.Mac, IpAddress.Parse($"10.{vlan}.0.1"));
            var time = TimeSpan.FromSeconds(100);
            router.Send(router.Tagged(IgmpQuery.Write(new byte[128], from, IpAddress.Any, time, 2, time).ToArray()));
            router.Received += bytes => sources.AddRange(
                EthernetFrame.TryRead(bytes, out var frame) && IpPacket.TryRead(frame, out var ip)
                && IgmpReport.TryRead(ip, out _) ? [$"{ip.Source}"] : []);
        }

        Array.ForEach(viewers, viewer => viewer.Join(Rig.Group(1)));
        rig.Run(2);

        Assert.Equal(["10.10.0.254", "10.20.0.2"], sources.Distinct().Order());
    }

    private static List<RouterMessage> Record(ModelHost host, bool isV6)
    {
        List<RouterMessage> heard = [];
        host.Received += bytes => heard.AddRange(
            EthernetFrame.TryRead(bytes, out var frame) && IpPacket.TryRead(frame, out var ip) && ip.IsV6 == isV6
            && RouterDiscovery.TryRead(ip, out var message) ? [message.Kind] : []);
        return heard;
    }

    private void Send(ModelHost host, bool isV6, RouterDiscovery message)
    {
        host.Send(message.ToFrame((host.Mac, isV6 ? host.LinkLocal : host.Ip)));
        rig.Run(0.1);
    }
}
