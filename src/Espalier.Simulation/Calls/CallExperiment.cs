using Espalier.Core;
using Espalier.Formats;
using Espalier.Routing;

namespace Espalier.Simulation;

/// <summary>
/// Offers the same calls to each unicast algorithm, on the same network. The defaults are those of DMPRA's paper.
/// </summary>
internal sealed class CallExperiment(
    TopologyPlan plan, CallWorkload workload, ImmutableArray<ComparedAlgorithm> algorithms)
    : Experiment
{
    public static readonly Measure Accepted = new(
        "accepted", "Calls accepted", "%",
        "The paper's ACAR. Dashed is the maximum flow's bound, on the links as the first algorithm left them.");

    public static readonly Measure Messages = new(
        "messages", "Messages", "per call",
        "The paper's ACOH: requests, tracebacks and acknowledgements, once for every link that they cross.");

    public static readonly Measure Queries = new(
        "queries", "Queries of successors", "per call", "DMPRA's queries and their replies, where it sends them.")
    { Group = MeasureGroup.Detail };

    public static readonly Measure Releases = new(
        "releases", "Release messages", "per call", "For calls that end, and for branches that are given up.");

    public static readonly Measure Feasible = new(
        "feasible", "Bound from maximum flow", "%",
        "The calls that the free bandwidth could have carried on arrival, by any paths and whatever their delay.");

    public static readonly Measure Split = new(
        "split", "Calls split", "%", "The share of the accepted calls that have several paths.");

    public static readonly Measure Bandwidth = new(
        "bandwidth", "Bandwidth accepted", "%", "The accepted calls' share of the rates asked for.");

    public static readonly Measure LinkLoad = new(
        "link_load", "Link load", "%", "The reserved share of all capacity, while the requests were measured.");

    public static readonly Measure OfferedLoad = new(
        "offered_load", "Offered load", "%", "The load that all calls would make, each on a path of fewest hops.");

    /// <summary>Each takes a few kilobytes.</summary>
    private const int MaxCalls = 500_000;

    /// <summary>Links of 10 to 1,000 km, at two thirds of the speed of light.</summary>
    private static readonly TopologyPlan DefaultNetwork = new()
    {
        Waxman = new() { Nodes = 50, Degree = 4, LeastDegree = 2 },
        Delay = new(0.05, 5),
        Cost = new(1),
        Capacity = new(155),
    };

    public override ImmutableArray<Series> Series { get; } =
        [.. algorithms.Select(compared => new Series(compared.Name)), new("maximum flow", IsReference: true)];

    public override ImmutableArray<Measure> Measures { get; } =
        [Accepted, Messages, Feasible, Split, Bandwidth, LinkLoad, OfferedLoad, Releases, Queries];

    public override IEnumerable<(string Name, string Value)> Parameters =>
        [.. plan.Parameters, .. workload.Parameters, .. algorithms.Select(each => each.Setting)];

    public static CallExperiment Read(Section top)
    {
        var (plan, section) = (TopologyPlan.Read(top, DefaultNetwork), top.Child("workload"));
        var workload = CallWorkload.Read(section);
        if (top.File.Diagnostics.ErrorCount == 0)
        {
            var sample = plan.Build(new Random(0));
            var calls = workload.Load * Arrivals.CallsAtFullLoad(sample, new RoutingTables(sample), workload.MeanRate);
            section.Check(
                "rate",
                calls <= MaxCalls,
                $"makes {calls:N0} calls at once on these links; the limit is {MaxCalls:N0}");
        }

        return new(plan, workload, ComparedAlgorithm.Read(top, AlgorithmNames.Unicast, Algorithms.Unicast));
    }

    public override void RunTrial(int seed, TrialResults measured, CancellationToken stop)
    {
        var random = new Random(seed);
        var forCalls = random.Next();
        var topology = plan.Build(random);
        var routes = new RoutingTables(topology);
        var size = Arrivals.CallsAtFullLoad(topology, routes, workload.MeanRate);
        foreach (var (series, compared) in algorithms.Index())
        {
            var run = new CallRun(new Network(topology, seed, routes), (UnicastAlgorithm)compared.Algorithm, workload);
            measured.Record(series, run.Play(size, new Random(forCalls), stop));
        }

        measured[algorithms.Length, Accepted] = measured[0, Feasible];
    }
}
