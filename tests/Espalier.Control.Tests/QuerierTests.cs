using Espalier.Control.Packets;
using Espalier.Core;

namespace Espalier.Control.Tests;

/// <summary>What a snooping switch or a router behind a host port hears from us.</summary>
public class QuerierTests
{
    private static readonly IpAddress AllSystems = IpAddress.Parse("224.0.0.1");

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_query_with_a_source_comes_first_and_then_every_minute_whoever_the_querier_is(bool hasOtherQuerier)
    {
        var rig = new Rig("s1");
        var host = rig.Host("s1");
        var queries = host.RecordQueries();
        rig.Start();
        if (hasOtherQuerier)
        {
            host.QueryEvery(125);
        }

        rig.Run(600);

        // The first general queries come from both sources.
        var beacons = queries.FindAll(query => query.From != IpAddress.Any
            && !queries.Contains(query with { From = IpAddress.Any }));
        Assert.Equal(queries[0], beacons[0]);
        Assert.All(
            beacons.Zip([.. beacons.Skip(1).Select(next => next.At), rig.Now]),
            pair => Assert.InRange((pair.Second - pair.First.At).TotalSeconds, 0, 60));

        // No host has to hear it, and no router's address is higher.
        Assert.All(beacons, beacon => Assert.Equal(AllSystems, beacon.Group));
        Assert.All(beacons, beacon => Assert.True(IpAddress.Parse("223.255.255.255") < beacon.From));
    }

    [Theory]
    [InlineData("240.0.0.1", "224.0.0.1")]
    [InlineData("10.0.0.9", "239.1.1.1")]
    public void A_beacon_or_a_group_query_of_another_does_not_stop_our_general_queries(string from, string group)
    {
        var rig = new Rig("s1", "igmp: { query_interval: 4s, response_time: 1s }");
        var host = rig.Host("s1");
        rig.Start();
        var (queries, minute) = (host.RecordQueries(), TimeSpan.FromMinutes(1));

        host.Send(IgmpQuery.Write(
            new byte[64], (host.Mac, IpAddress.Parse(from)), IpAddress.Parse(group), minute, 2, minute).ToArray());
        rig.Run(12);

        Assert.Equal(3, queries.Count(query => query.Group == IpAddress.Any));
    }
}
