using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class IgmpTests
{
    private const string ShortTimers = "igmp: { query_interval: 4s, response_time: 1s }";

    private static readonly IpAddress News = Rig.Group(1);
    private static readonly IpAddress Specific = IpAddress.Parse("232.1.1.1");

    /// <summary>A second host on the viewer's port, which only the test speaks for.</summary>
    private static readonly (MacAddress, IpAddress) Neighbour = (new(0x0200_0000_0099), IpAddress.Parse("10.0.0.99"));

    private readonly Rig rig = new("s1-s2", ShortTimers);
    private readonly List<(TimeSpan At, IpAddress Group)> queries = [];
    private readonly ModelHost first, second, viewer;
    private readonly TestStream fromFirst, fromSecond;

    public IgmpTests()
    {
        (first, second, viewer) = (rig.Host("s1"), rig.Host("s1"), rig.Host("s2"));
        rig.Start();
        (fromFirst, fromSecond) = (rig.Send(first, News), rig.Send(second, News));
        viewer.Received += frame =>
        {
            if (IpPacket.TryRead(frame.AsSpan(EthernetFrame.HeaderSize), out var ip)
                && !ip.IsV6 && IgmpQuery.TryRead(ip, out var query))
            {
                queries.Add((rig.Now, query.Group));
            }
        };
    }

    /// <summary>The senders that the viewer's port gets the news from.</summary>
    private List<ModelHost> Heard =>
        [.. new[] { fromFirst, fromSecond }.Where(each => each.Receivers.Contains(viewer)).Select(each => each.Sender)];

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void A_host_of_any_version_keeps_its_stream_by_answering_queries(int version)
    {
        viewer.IgmpVersion = version;
        viewer.Join(News);
        rig.Run(30);

        fromFirst.AssertUnbroken(viewer);
        Assert.InRange(queries.Count, 7, 8);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    public void Without_immediate_leave_the_port_is_asked_twice_and_then_the_stream_stops(int version)
    {
        rig.Configure("igmp: { query_interval: 4s, response_time: 1s, immediate_leave: false }");
        viewer.IgmpVersion = version;
        viewer.Join(News);
        rig.Run();

        viewer.Leave(News);
        rig.Run(1.9);
        Assert.Equal([first, second], Heard);
        rig.Run(0.2);

        Assert.Empty(Heard);
        Assert.Equal(2, queries.Where(query => query.Group == News).DistinctBy(query => query.At).Count());
        rig.AssertInvariants();
    }

    [Fact]
    public void A_host_that_vanishes_loses_its_stream_after_the_membership_time()
    {
        viewer.Join(News);
        viewer.IsMute = true;

        rig.Run(8.9);
        Assert.NotEmpty(Heard);
        rig.Run(1.2);
        Assert.Empty(Heard);
    }

    [Fact]
    public void A_lost_report_is_made_up_for_by_the_next_query()
    {
        viewer.IsMute = true;
        viewer.Join(News);
        viewer.IsMute = false;

        rig.Until(() => Heard.Count == 2, within: 5);
    }

    [Fact]
    public void A_host_whose_report_was_never_heard_is_found_by_the_last_member_query()
    {
        viewer.IsMute = true;
        viewer.Join(News);
        viewer.IsMute = false;
        viewer.Send(ReportFrames.OldReport(Neighbour, IgmpReport.Version2, News));
        viewer.Send(ReportFrames.OldReport(Neighbour, IgmpReport.Leave, News));
        rig.Run(3);

        fromFirst.AssertUnbroken(viewer);
    }

    [Fact]
    public void Include_mode_gets_the_sources_named_as_they_come_and_go()
    {
        Assert.Equal([first], After(() => viewer.JoinOnly(News, first.Ip)));
        Assert.Equal([first, second], After(() => viewer.JoinOnly(News, first.Ip, second.Ip)));
        Assert.Equal([second], After(() => viewer.JoinOnly(News, second.Ip)));
        Assert.Empty(After(() => viewer.Leave(News)));
    }

    [Fact]
    public void Exclude_mode_gets_all_sources_but_those_named()
    {
        Assert.Equal([second], After(() => viewer.Join(News, first.Ip)));
        Assert.Empty(After(() => viewer.Join(News, first.Ip, second.Ip)));
        Assert.Equal([first], After(() => viewer.Join(News, second.Ip)));
        Assert.Equal([second], After(() => viewer.JoinOnly(News, second.Ip)));
        Assert.Equal([first, second], After(() => viewer.Join(News)));
    }

    [Fact]
    public void A_port_gets_what_any_of_its_hosts_wants()
    {
        viewer.JoinOnly(News, first.Ip);
        Assert.Equal([first, second], After(() => Speak(RecordType.ToExclude, first.Ip)));
        Assert.Equal([first], After(() => Speak(RecordType.ToInclude)));

        void Speak(RecordType type, params IpAddress[] sources) =>
            viewer.Send(ReportFrames.Report(Neighbour, new HostRecord(type, News, sources)));
    }

    [Fact]
    public void A_source_specific_group_is_served_only_to_a_host_that_names_the_source()
    {
        var (named, other) = (rig.Send(first, Specific), rig.Send(second, Specific));
        viewer.Send(ReportFrames.OldReport(Neighbour, IgmpReport.Version2, Specific));
        viewer.Join(Specific);
        rig.Run();
        Assert.Empty(named.Receivers);

        viewer.JoinOnly(Specific, first.Ip);
        rig.Run();
        Assert.Equal([viewer], named.Receivers);
        Assert.Empty(other.Receivers);
    }

    [Fact]
    public void A_report_reaches_no_other_host_since_it_would_keep_quiet()
    {
        Assert.Empty(PacketWalk.From(viewer, ReportFrames.OldReport(Neighbour, IgmpReport.Version2, News)).Hosts);
    }

    [Theory]
    [InlineData("0.0.0.0", "10.0.0.200", true)]
    [InlineData("10.0.0.100", "10.0.0.50", true)]
    [InlineData("10.0.0.100", "10.0.0.200", false)]
    [InlineData("10.0.0.100", "0.0.0.0", false)]
    public void The_querier_with_the_lower_address_wins_until_it_falls_silent(string ours, string theirs, bool yields)
    {
        rig.Configure($"igmp: {{ query_interval: 4s, response_time: 1s, querier: {ours} }}");
        var rival = (new MacAddress(0x0200_0000_0098), IpAddress.Parse(theirs));
        for (var round = 0; round < 4; round++)
        {
            var second = TimeSpan.FromSeconds(1);
            viewer.Send(IgmpQuery.Write(new byte[64], rival, IpAddress.Any, second, 2, 3 * second).ToArray());
            rig.Run(3);
        }

        Assert.Equal(yields, !queries.Exists(query => query.Group == IpAddress.Any));
        queries.Clear();
        rig.Until(() => queries.Count > 0, within: 4);
    }

    private List<ModelHost> After(Action change)
    {
        change();
        rig.Run(2.1);
        return Heard;
    }
}
