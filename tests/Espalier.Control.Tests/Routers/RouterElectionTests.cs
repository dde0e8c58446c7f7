using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>
/// Who queries on a router's link. A Linux bridge gives way to any general query from a lower address, even 0.0.0.0.
/// </summary>
public class RouterElectionTests
{
    private const string Listed = "routers: [{ at: 's1:1' }]";

    private static readonly IpAddress News = Rig.Group(1);
    private static readonly IpAddress AllSystems = IpAddress.Parse("224.0.0.1");
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(125);

    [Theory]
    [InlineData("")]
    [InlineData("igmp: { querier: 10.0.0.0 }")]
    public void A_listed_router_hears_no_general_query_until_it_has_itself_been_silent_for_two_intervals(string igmp)
    {
        var rig = new Rig("s1", $"{Listed}\n{igmp}");
        var queries = rig.Host("s1").RecordQueries();
        rig.Start();

        rig.Run(250);
        Assert.Empty(General(queries));

        rig.Run(10);
        Assert.Single(General(queries));
    }

    [Theory]
    [InlineData("10.0.0.254")]
    [InlineData("0.0.0.0")]
    public void A_router_that_has_been_heard_stays_the_querier_even_through_a_restart(string address)
    {
        var rig = new Rig("s1-s2");
        var (router, sender) = (rig.Host("s1"), rig.Host("s2"));
        rig.Start();
        rig.Run(3);
        QueryPeriodically(rig, router, IpAddress.Parse(address));
        rig.Run(1);
        var queries = router.RecordQueries();
        var stream = rig.Send(sender, News, 2);
        router.Join(News);
        rig.Run(130);

        // Adoption waits for s2. The viewer behind the router's port is asked about its group alone.
        rig.Restart();
        rig.Connect(rig["s1"]);
        rig.Run(2);
        rig.Connect(rig["s2"]);
        rig.Run(600);

        Assert.Empty(General(queries));
        stream.AssertUnbroken(router);
    }

    [Fact]
    public void A_viewer_behind_a_router_that_left_during_a_restart_loses_its_stream_within_seconds()
    {
        var rig = new Rig("s1", Listed);
        var (viewer, sender) = (rig.Host("s1"), rig.Host("s1"));
        rig.Start();
        var stream = rig.Send(sender, News, 2);
        viewer.Join(News);
        rig.Run(3);
        Assert.Contains(viewer, stream.Walk().Hosts);

        rig.Restart();
        viewer.Leave(News);
        rig.Run(3);
        rig.Connect(rig["s1"]);
        rig.Run(15);

        Assert.Empty(stream.Walk().Hosts);
    }

    [Fact]
    public void A_query_for_lost_reports_reaches_a_routers_link_from_an_address_that_wins_no_election()
    {
        var rig = new Rig("s1", $"{Listed}\nlimits: {{ reports_per_second: 5 }}");
        var (router, viewer) = (rig.Host("s1"), rig.Host("s1"));
        var queries = router.RecordQueries();
        rig.Start();
        rig.Run(3);

        Enumerable.Range(1, 50).ToList().ForEach(number => viewer.Join(Rig.Group(number)));
        rig.Run(3);

        Assert.Equal([IpAddress.Parse("240.0.0.1")], General(queries).Select(query => query.From).Distinct());
    }

    [Theory]
    [InlineData("")]
    [InlineData(Listed)]
    public void Another_domain_is_queried_whatever_its_address_since_it_reports_only_when_asked(string configuration)
    {
        var rig = new Rig("s1", configuration);
        var neighbour = rig.Host("s1");
        rig.Start();
        rig.Run(3);
        var queries = neighbour.RecordQueries();

        QueryPeriodically(rig, neighbour, neighbour.Ip, AllSystems);
        QueryPeriodically(rig, neighbour, neighbour.Ip);
        rig.Run(600);

        List<TimeSpan> times = [TimeSpan.Zero, .. General(queries).Select(query => query.At), rig.Now];
        Assert.All(times.Zip(times.Skip(1)), pair => Assert.InRange((pair.Second - pair.First).TotalSeconds, 0, 127));
    }

    private static List<HeardQuery> General(List<HeardQuery> queries) =>
        queries.FindAll(query => query.Group == IpAddress.Any && query.From != IpAddress.Parse("10.0.0.254"));

    private static void QueryPeriodically(Rig rig, ModelHost host, IpAddress from, IpAddress? group = null)
    {
        byte[] Query(IpAddress source) => IgmpQuery
            .Write(new byte[64], (host.Mac, source), group ?? IpAddress.Any, TimeSpan.FromSeconds(1), 2, Interval)
            .ToArray();

        // The hosts on its side hear it too.
        host.Send(Query(from));
        host.Receive(Query(IpAddress.Parse("10.0.0.254")));
        rig.Network.Schedule(Interval, () => QueryPeriodically(rig, host, from, group));
    }
}
