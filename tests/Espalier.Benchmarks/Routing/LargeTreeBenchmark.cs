using System.Diagnostics;
using Espalier.Core;
using Espalier.Routing;
using Espalier.Simulation;

namespace Espalier.Benchmarks;

internal sealed class LargeTreeBenchmark() : Benchmark("large-tree", "4,000 members join one tree on 10,000 nodes")
{
    private const int Members = 4000;

    public override Task RunAsync()
    {
        var topology = new TopologyPlan { Waxman = new() { Nodes = 10_000 } }.Build(new Random(1));
        var bound = new DelayBound(TimeSpan.FromMilliseconds(250));
        foreach (var algorithm in new MulticastAlgorithm[] { new Guided(), new MainTree() })
        {
            var (before, start) = (GC.GetTotalMemory(forceFullCollection: true), Stopwatch.GetTimestamp());
            var network = new Network(topology, seed: 1);
            var tree = network.Open(new Feed(new NodeId(0), Rate.FromMegabits(1), bound), algorithm);
            var routed = new RoutedTree(tree, topology.Nodes.Skip(1).Take(Members));
            Report($"{algorithm.Name}: time", Stopwatch.GetElapsedTime(start).TotalSeconds, "s");
            Report($"{algorithm.Name}: memory", (GC.GetTotalMemory(forceFullCollection: true) - before) / 1e6, "MB");
            Report($"{algorithm.Name}: messages", (double)routed.Messages / Members, "a join");
            Report($"{algorithm.Name}: admitted", routed.Admitted.Count, "members");
            var missed = routed.Refused.Count(refusal => refusal.Obstacle == Obstacle.None);
            AtMost($"{algorithm.Name}: feasible joins refused", missed, 0, "joins");
            AtMost($"{algorithm.Name}: routing tables", network.TableCost.Tables, 100, "tables");
        }

        return Task.CompletedTask;
    }
}
