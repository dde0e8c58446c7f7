namespace Espalier.Routing.Tests;

public class UnicastBaselineTests
{
    [Theory]
    [InlineData(200, "SCD:16")]
    [InlineData(60, "SABD:16")]
    [InlineData(20, "SAD:16")]
    [InlineData(5, "")]
    public void Dra_turns_to_the_least_cost_route_as_soon_as_that_meets_the_bound(double bound, string shape)
    {
        var net = new TestNetwork("S-C:50:1 C-D:50:1 S-A:1:5 A-D:1:5 A-B:20:1 B-D:20:1");

        Assert.Equal(shape, net.Shape(net.Call(new Dra(), rate: 8, bound)));
    }

    [Fact]
    public void Dra_is_refused_by_a_full_link_where_parallel_probing_goes_round()
    {
        var net = new TestNetwork("S-A:1 A-D:1:1:1 S-B:2 B-D:2");

        Assert.Empty(net.Call(new Dra(), rate: 8).Paths);
        Assert.Equal("SBD:16", net.Shape(net.Call(new ParallelProbing(), rate: 8)));
    }

    [Fact]
    public void Two_probes_share_a_link_and_only_the_first_passes_an_intermediate_destination()
    {
        var net = new TestNetwork("S-A A-B B-I I-D");

        Assert.Equal("SABID:16", net.Shape(net.Call(new ParallelProbing(), rate: 10)));
        Assert.Equal(2, net.Trace.Count(line => line == "B>I request"));
        Assert.Equal(2, net.Trace.Count(line => line == "I>D request"));
        Assert.Single(net.Trace, "I>B traceback");
    }

    [Fact]
    public void The_probe_by_lightest_load_wins_when_it_arrives_first()
    {
        var net = new TestNetwork("S-D:30 S-A:1 A-D:1");
        net.Call(new Dra(), rate: 2);

        Assert.Equal("SAD:16", net.Shape(net.Call(new ParallelProbing(), rate: 2)));
        Assert.Contains("S>D release", net.Trace);
    }

    [Fact]
    public void Neither_baseline_splits_a_call()
    {
        var net = new TestNetwork("S-A A-D S-B B-D");

        Assert.Empty(net.Call(new Dra(), rate: 16).Paths);
        Assert.Empty(net.Call(new ParallelProbing(), rate: 16).Paths);
    }
}
