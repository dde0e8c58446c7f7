using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class LimitTests
{
    private readonly Rig rig = new("s1-s2", """
        limits:
          { groups_per_port: 10, sources_per_group: 4, reports_per_second: 100, senders_per_port: 5, hosts_per_port: 3 }
        """);
    private readonly ModelHost noisy, quiet;
    private readonly TestStream news;

    public LimitTests()
    {
        (noisy, quiet) = (rig.Host("s2"), rig.Host("s2"));
        var sender = rig.Host("s1");
        news = rig.Start().Send(sender, Rig.Group(0));
    }

    [Fact]
    public void A_port_gets_no_more_groups_than_its_limit_until_it_leaves_one()
    {
        Repeat(15, number => noisy.Join(Rig.Group(number)));
        Assert.Equal((10, 5), (rig.Engine.Inspect.Viewers().Count(), Refusals(Limit.Groups)));

        Repeat(6, number => noisy.Leave(Rig.Group(number)));
        rig.Run(2.1);
        noisy.Join(news.Group);
        AssertOthersAreServed("groups");
        Assert.Contains(noisy, news.Receivers);
    }

    [Fact]
    public void Sources_are_limited_within_a_report_and_across_reports()
    {
        noisy.JoinOnly(Rig.Group(1), [.. Enumerable.Range(1, 5).Select(Address)]);
        Repeat(6, number => noisy.JoinOnly(Rig.Group(2), [.. Enumerable.Range(1, number).Select(Address)]));

        Assert.Equal(3, Refusals(Limit.Sources));
        AssertOthersAreServed("sources");
    }

    [Fact]
    public void A_flood_of_reports_is_cut_in_the_switch_and_counted()
    {
        Repeat(5000, _ => noisy.Send(ReportFrames.OldReport((noisy.Mac, noisy.Ip), IgmpReport.Version2, Rig.Group(1))));

        Assert.InRange(Refusals(Limit.Reports), 50, 150);
        AssertOthersAreServed("reports");
    }

    [Fact]
    public void Reports_full_of_leaves_cost_no_more_queries_than_the_limit_of_reports()
    {
        HostRecord[] pair = [new(RecordType.ToExclude, Rig.Group(1), []), new(RecordType.ToInclude, Rig.Group(1), [])];
        var report = ReportFrames.Report(
            (noisy.Mac, noisy.Ip), [.. Enumerable.Repeat(pair, 50).SelectMany(each => each)]);
        var queries = noisy.Port.Statistics.TransmittedPackets;

        Repeat(50, _ => noisy.Send(report));

        Assert.InRange((int)(noisy.Port.Statistics.TransmittedPackets - queries), 90, 110);
        AssertOthersAreServed("reports");
        rig.Run(3.1);
        Assert.Empty(rig.Engine.Inspect.Viewers(Rig.Group(1)));
    }

    [Fact]
    public void A_flood_of_new_groups_leaves_the_tables_bounded()
    {
        var before = Rig.Entries(rig["s2"]).Count();
        Repeat(5000, number => noisy.Send(noisy.Datagram(Rig.Group(number))));

        Assert.Equal(before + 5, Rig.Entries(rig["s2"]).Count());
        AssertOthersAreServed("senders");
    }

    [Fact]
    public void A_flood_of_ARP_from_new_addresses_leaves_the_tables_bounded()
    {
        var before = Rig.Entries(rig["s2"]).Count();
        Repeat(5000, number => noisy.Send(ArpPacket.Probe(Mac(number), Address(1)).Write(new byte[60]).ToArray()));

        Assert.Equal(before + 3, Rig.Entries(rig["s2"]).Count());
        AssertOthersAreServed("hosts");
    }

    [Fact]
    public void Reports_from_ever_new_addresses_do_not_pile_up_on_a_port()
    {
        Repeat(90, number => noisy.Send(
            ReportFrames.OldReport((Mac(number), Address(number)), IgmpReport.Version2, news.Group)));

        Assert.InRange(rig.Engine.Inspect.Viewers().Count(), 3, 11);
        AssertOthersAreServed("hosts");
    }

    [Fact]
    public void Reports_that_were_shed_under_overload_are_recovered_by_a_query()
    {
        rig.Channel(rig["s2"]).Sheds = true;
        quiet.Join(news.Group);
        rig.Run(0.5);
        rig.Channel(rig["s2"]).Sheds = false;
        Assert.Empty(news.Receivers);

        rig.Until(() => news.Receivers.Contains(quiet), within: 3);
        Assert.DoesNotContain(rig.Events, each => each.Kind == EventKind.LinkDown);
    }

    private static IpAddress Address(int number) => IpAddress.FromV4(0x0A09_0000 + (uint)number);

    private static MacAddress Mac(int number) => new(0x0209_0000_0000 + (ulong)number);

    private int Refusals(Limit limit) => (int)rig.Engine.Inspect.Counters().LimitsHit[limit];

    private void Repeat(int times, Action<int> action)
    {
        Enumerable.Range(1, times).ToList().ForEach(action);
        rig.Run();
    }

    private void AssertOthersAreServed(string limit)
    {
        quiet.Join(news.Group);
        rig.Run(0.002);
        Assert.Contains(quiet, news.Receivers);
        Assert.Single(rig.Events, each => each.Text.Contains($"{noisy.Port} is at its limit of {limit}"));
    }
}
