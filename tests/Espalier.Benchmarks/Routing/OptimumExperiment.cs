using Espalier.Core;
using Espalier.Routing;
using Espalier.Simulation;

namespace Espalier.Benchmarks;

/// <summary>Sets each algorithm's tree beside the cheapest one for the members that it admitted.</summary>
internal sealed class OptimumExperiment(TopologyPlan plan, Workload workload) : Experiment
{
    public const string Live = "guided refined live";

    public static readonly Measure Gap = new("gap", "Cost above the optimum", "%", "For the members admitted.");

    public static readonly Measure Optimal = new("optimal", "Optimal trees", "%", "The share of the trials.");

    private static readonly (string Name, MulticastAlgorithm Algorithm, Action<RoutedTree>? Refine)[] Builders =
    [
        ("main-tree as published", new MainTree { AsPublished = true }, null),
        ("main-tree", new MainTree(), null),
        ("spr by delay", new Spr { Route = Metric.Delay }, null),
        ("guided", new Guided(), null),
        (Live, new Guided(), routed => LiveRefining.Play(routed.Tree)),
        ("guided refined at length", new Guided(), routed => routed.Refine(seed: 1)),
    ];

    public override ImmutableArray<Series> Series { get; } = [.. Builders.Select(builder => new Series(builder.Name))];

    public override ImmutableArray<Measure> Measures { get; } = [Gap, Optimal];

    public override IEnumerable<(string Name, string Value)> Parameters => plan.Parameters.Concat(workload.Parameters);

    public override void RunTrial(int seed, TrialResults measured, CancellationToken stop)
    {
        var random = new Random(seed);
        var topology = plan.Build(random);
        var trace = workload.Draw(topology, random);
        Dictionary<string, double> optima = [];
        foreach (var (series, (name, algorithm, refine)) in Builders.Index())
        {
            var tree = new Network(topology, seed).OpenWarm(trace.Feeds(), algorithm)[0];
            var routed = new RoutedTree(tree, trace.Events.Select(join => join.Node));
            refine?.Invoke(routed);
            var members = string.Join(' ', routed.Admitted);
            if (!optima.TryGetValue(members, out var least))
            {
                least = optima[members] =
                    CheapestTree.Cost(topology, tree.Feed.Source, routed.Admitted, tree.Feed.Bound.Limit!.Value);
            }

            if (tree.Cost < least || !routed.Admitted.All(tree.IsMember))
            {
                throw new InvalidOperationException($"At seed {seed}, {name} beats the optimum or has lost a member.");
            }

            if (least > 0)
            {
                measured[series, Gap] = 100 * ((tree.Cost / least) - 1);
                measured[series, Optimal] = tree.Cost > least ? 0 : 100;
            }
        }
    }
}
