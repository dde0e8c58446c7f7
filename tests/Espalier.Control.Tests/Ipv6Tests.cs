using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Routing;
using Espalier.Settings;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>IPv6 groups go through the same code as IPv4's. The viewer's line holds one channel.</summary>
public class Ipv6Tests
{
    private static readonly IpAddress News = IpAddress.Parse("ff15::1:1");
    private static readonly IpAddress Sport = IpAddress.Parse("ff15::1:2");
    private static readonly IpAddress Specific = IpAddress.Parse("ff3e::8000:1");

    private readonly Rig rig = new("s1-s2 s2-s3 s3-s1", new Configuration
    {
        Channels =
        [
            new(IpPrefix.Around(News, 112)) { Rate = Rate.FromMegabits(6) },
            new(IpPrefix.Of(Specific)) { Rate = Rate.FromMegabits(1) },
        ],
    });

    private readonly ModelHost sender, viewer, other;

    public Ipv6Tests()
    {
        (sender, viewer, other) = (rig.Host("s1"), rig.Host("s2", "10M"), rig.Host("s2"));
        rig.Start();
    }

    public static TheoryData<string> AlgorithmNames => [.. Algorithms.Multicast.Select(each => each.Name)];

    [Theory]
    [MemberData(nameof(AlgorithmNames))]
    public void Every_algorithm_serves_the_members_alone_and_repairs_the_tree(string algorithm)
    {
        rig.Configure(rig.Configuration with { Algorithm = algorithm });
        var news = rig.Send(sender, News);
        rig.Run(1);

        viewer.Join(News);
        rig.Run(3);
        Assert.Equal([viewer], news.Receivers);
        rig.AssertInvariants();

        Rig.SetLink(rig.Port("s1", "s2"), up: false);
        rig.Until(() => news.Route == "s1>s3 s3>s2", within: 3);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    public void A_box_of_either_version_is_admitted_zaps_at_once_and_stays_by_answering_queries(int version)
    {
        viewer.IgmpVersion = version;
        var (news, sport) = (rig.Send(sender, News, perSecond: 2), rig.Send(sender, Sport, perSecond: 2));
        viewer.Join(News);
        viewer.Join(Sport);
        rig.Run();
        Assert.Equal(Reason.Bandwidth, rig.StatusOf(viewer, Sport));

        viewer.Leave(News);
        rig.Run();
        Assert.Empty(news.Receivers);
        Assert.Equal([viewer], sport.Receivers);

        rig.Run(300);
        sport.AssertUnbroken(viewer);
    }

    [Fact]
    public void Source_filters_hold_and_the_source_specific_range_needs_one()
    {
        var (wanted, unwanted) = (rig.Send(sender, Specific), rig.Send(other, Specific));
        viewer.Join(Specific);
        rig.Run();
        Assert.Contains("In ff3x::/32", rig.Why(viewer, Specific).Text);

        viewer.JoinOnly(Specific, sender.Ip6);
        rig.Run();

        Assert.Equal([viewer], wanted.Receivers);
        Assert.Empty(unwanted.Receivers);
    }

    [Fact]
    public void A_report_from_the_unspecified_address_is_heard_behind_any_extension_headers()
    {
        var news = rig.Send(sender, News);
        var plain = ReportFrames.Report((viewer.Mac, default), new HostRecord(RecordType.ToExclude, News, []));

        // Destination options follow the hop-by-hop header.
        byte[] frame = [.. plain[..62], IpPacket.Icmpv6, 0, 1, 4, 0, 0, 0, 0, .. plain[62..]];
        (frame[19], frame[54]) = ((byte)(frame[19] + 8), 60);
        viewer.Send(frame);
        rig.Run();

        Assert.Equal([viewer], news.Receivers);
    }

    [Fact]
    public void Why_knows_a_host_by_its_global_address()
    {
        rig.Send(sender, News);
        viewer.Join(IpAddress.Parse("ff02::1:ff00:2"));
        viewer.Join(News);
        rig.Run();

        Assert.Equal("served", rig.Engine.Inspect.Why("2001:DB8:0::2", News).Code);
        Assert.Equal("no_report", rig.Engine.Inspect.Why($"{other.Ip6}", News).Code);
    }

    [Fact]
    public void The_share_for_headers_counts_the_longer_header()
    {
        viewer.JoinOnly(Specific, sender.Ip6);
        var small = rig.SendAt("1M", sender, Specific, payloadBytes: 188);

        rig.Run(10);

        small.AssertUnbroken(viewer);
        Assert.InRange(rig.View(viewer.Port).Reserved.Megabits * 188 / 250, 1, 1.01);
    }

    [Fact]
    public void A_restart_adopts_the_streams()
    {
        var news = rig.Send(sender, News);
        viewer.Join(News);
        rig.Run(0.1);

        rig.Restart();
        rig.Start().Run(15);

        news.AssertUnbroken(viewer);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_router_is_asked_by_MLD_from_a_link_local_address()
    {
        List<(IpAddress From, IpAddress Group)> heard = [];
        sender.Received += bytes =>
        {
            if (EthernetFrame.TryRead(bytes, out var frame) && IpPacket.TryRead(frame, out var ip)
                && IgmpReport.TryRead(ip, out var report) && report.MoveNext())
            {
                heard.Add((ip.Source, report.Current.Group));
            }
        };
        var second = TimeSpan.FromSeconds(1);
        sender.Send(
            IgmpQuery.Write(new byte[100], (sender.Mac, sender.LinkLocal), IpAddress.Any, second, 2, second).ToArray());
        rig.Run(0.2);

        viewer.Join(News);
        rig.Run();
        var news = rig.Send(sender, News, address: IpAddress.Parse("2001:db8:9::1"));
        rig.Run(0.1);

        Assert.Equal([(IpAddress.Parse("fe80::ffff:ffff:ffff:ffff"), News)], heard);
        Assert.Contains(0, news.ReceivedBy(viewer));
        Assert.Contains("asked for it in MLDv2, and sends it", rig.Why(viewer, News).Text);
    }

    [Fact]
    public void A_routers_PIM_join_makes_its_port_a_viewer()
    {
        var news = rig.Send(sender, News);
        byte[] join =
        [
            0x23, 0, 0, 0, 2, 0, .. PimFrames.Bytes(sender.LinkLocal), 0, 1, 0, 210,
            2, 0, 0, 128, .. PimFrames.Bytes(News), 0, 1, 0, 0, 2, 0, 4, 128, .. PimFrames.Bytes(sender.Ip6),
        ];

        viewer.Send(PimFrames.Frame(viewer, join, isV6: true));
        rig.Run();

        Assert.Equal([viewer], news.Receivers);
    }
}
