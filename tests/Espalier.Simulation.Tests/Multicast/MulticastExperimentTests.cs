using Espalier.Core;
using Espalier.Routing;
using static Espalier.Simulation.MulticastMeasures;

namespace Espalier.Simulation.Tests;

public sealed class MulticastExperimentTests
{
    [Fact]
    public async Task Each_measure_is_what_a_count_by_hand_gives()
    {
        // The source A reaches B in 2 ms. C is 9 ms away, over the bound, so its request goes to A and back.
        using var folder = new ScratchFolder();
        folder.Write("star.csv", "from,to,delay,cost\nA,B,2,5\nA,C,9,1");
        var results = await Simulated.RunAsync(
            "topology: star.csv\nworkload: { source: A, joins: 2, max_delay: 8ms }\nalgorithms: [spr]\ntrials: 3",
            folder.PathOf("star.yaml"));

        Measure[] measures = [Success, SetupTime, TreeCost, CostPerMember, Delay, Missed, TableMessages];
        Assert.Equal([50, 4, 5, 5, 2, 0, 2], measures.Select(measure => results.Mean("spr", measure)));
        Assert.Equal([50, double.NaN, 5, 5, 2], measures[..5].Select(measure => results.Mean("oracle", measure)));
        Assert.Equal(2, results.Mean("spr", Messages));

        // Two requests of 28 bytes, a confirmation of 24 and a refusal of 16.
        Assert.Equal(48, results.Mean("spr", Bytes));
    }

    [Fact]
    public async Task Every_message_has_a_size_and_only_the_main_tree_has_additions()
    {
        var results = await Simulated.RunAsync("""
            topology: { nodes: 30, capacity: 3Mbps }
            workload: { channels: 10, joins: 150, stay: 60s, warm_up: 0s, max_delay: 100ms }
            trials: 2
            """);

        Assert.All(Algorithms.Multicast.Select(algorithm => algorithm.Name), name =>
        {
            Assert.Equal(2, results[0, results.Scenario.Series.IndexOf(new(name)), Bytes].Count);
            Assert.InRange(results.Mean(name, Bytes) / results.Mean(name, Messages), 12, 100);
            Assert.Equal(name == "main-tree", results.Mean(name, AddedMessages) < results.Mean(name, Messages));
        });
    }

    [Fact]
    public async Task With_room_on_every_link_what_an_algorithm_admits_and_misses_is_what_the_oracle_admits()
    {
        var results = await Simulated.RunAsync("""
            workload: { max_delay: 100ms }
            algorithms: [guided, main-tree, cfqmrp, spr, yam, qosmic, qmrp]
            trials: 8
            """);
        var feasible = results.Mean("oracle", Success);

        Assert.InRange(feasible, 50, 95);
        Assert.Equal(feasible, results.Mean("guided", Success));
        Assert.True(results.Mean("spr", Missed) > 0);
        Assert.All(results.Scenario.Series.SkipLast(1), series =>
            Assert.Equal(feasible, results.Mean(series.Name, Success) + results.Mean(series.Name, Missed), 1e-9));
    }

    [Fact]
    public async Task A_reverse_delay_slows_the_request_and_not_the_stream()
    {
        using var folder = new ScratchFolder();
        folder.Write("pair.csv", "from,to,delay\nA,B,2");
        var results = await Simulated.RunAsync(
            "topology: { file: pair.csv, reverse_delay: 30ms }\nworkload: { source: A, joins: 1, max_delay: 8ms }"
            + "\nalgorithms: [spr]\ntrials: 1",
            folder.PathOf("pair.yaml"));

        Assert.Equal([100, 32, 2], new[] { Success, SetupTime, Delay }.Select(each => results.Mean("spr", each)));
    }

    [Fact]
    public async Task Narrow_links_refuse_joins_and_leaves_make_room_again()
    {
        var results = await Simulated.RunAsync("""
            topology: { nodes: 20, capacity: 2Mbps }
            workload: { channels: 30, joins: 300, popularity: 0, warm_up: 0s }
            algorithms: [guided]
            trials: 3
            sweep: { workload.stay: [1h, 2s] }
            """);

        Assert.All(["guided", "oracle"], series =>
        {
            Assert.InRange(results.Mean(series, Success, point: 0), 5, 50);
            Assert.InRange(results.Mean(series, Success, point: 1), 95, 100);
        });
    }

    [Fact]
    public async Task An_entrys_options_override_those_at_the_top_and_reach_its_agents()
    {
        var results = await Simulated.RunAsync("""
            cfqmrp: { ttl: 1 }
            algorithms: [cfqmrp, { algorithm: cfqmrp, name: far, ttl: 255 }]
            trials: 2
            """);

        Assert.InRange(results.Mean("cfqmrp", Success), 0, 50);
        Assert.Equal(100, results.Mean("far", Success));
    }

    [Fact]
    public async Task Every_point_of_a_sweep_has_the_same_networks_and_members()
    {
        var results = await Simulated.RunAsync("algorithms: [spr]\ntrials: 3\nsweep: { workload.gap: [1s, 9s] }");

        Assert.Equal(results.Mean("oracle", TreeCost, point: 0), results.Mean("oracle", TreeCost, point: 1));
    }

    [Fact]
    public void The_oracles_tree_takes_a_faster_way_that_has_come_free_and_gives_back_all_that_it_held()
    {
        var topology = new Topology();
        var (a, b, c, d) = (topology.AddNode("a"), topology.AddNode("b"), topology.AddNode("c"), topology.AddNode("d"));
        var links = new[] { (a, c), (a, b), (b, c), (c, d) }
            .Select(ends => topology.AddLink(ends.Item1, ends.Item2, new(new Rate(1), TimeSpan.FromTicks(1), 1)))
                .ToList();
        var network = new Network(topology, seed: 1);
        var tree = network.Open(new Feed(a, new Rate(1), DelayBound.None), new OracleAlgorithm());
        var other = new Holder(new Rate(1));
        IEnumerable<long> Reserved() => links.Select(link => network.Ledger.Reserved(link).BitsPerSecond);

        network.Ledger.TryClaim(links[0], other);
        tree.Join(c);
        network.Ledger.Release(links[0], other);
        Assert.Equal([0L, 1, 1, 0], Reserved());

        tree.Join(d);
        Assert.Equal([1L, 0, 0, 1], Reserved());

        tree.Leave(c);
        tree.Leave(d);
        Assert.Equal([0L, 0, 0, 0], Reserved());
    }
}
