using Espalier.Core;
using Espalier.Formats;
using Espalier.Routing;

namespace Espalier.Simulation;

/// <summary>Runs the same joins, leaves and link failures on each algorithm, without protection and with it.</summary>
public sealed class ProtectionExperiment(
    TopologyPlan plan, Workload workload, LinkFailures failures, ImmutableArray<ComparedAlgorithm> algorithms)
    : Experiment
{
    public static readonly Measure JoinsLost = new(
        "joins_lost", "Cost of protection", "% of joins",
        "The joins admitted without protection, less those admitted with it, in the same trial.");

    public static readonly Measure Protected = new(
        "protected", "Members protected", "%",
        "The share of members whom no one failure could cut off, as each join finds it.");

    public static readonly Measure Backup = new(
        "backup", "Held for detours", "% of what trees hold", "Summed over the links, as each join finds it.");

    public static readonly Measure Kept = new(
        "kept", "Members who kept the picture", "%", "Of those behind a link that failed, the share with a detour.");

    public static readonly Measure Dropped = new(
        "dropped", "Members who lost it", "%", "Of those behind a link that failed, the share with no way back.");

    public override ImmutableArray<Series> Series { get; } =
        [.. algorithms.SelectMany(compared => new Series[] { new(compared.Name), new($"{compared.Name} protected") })];

    public override ImmutableArray<Measure> Measures { get; } =
        [MulticastMeasures.Success, JoinsLost, Protected, Backup, Kept, Dropped, MulticastMeasures.Unreachable];

    public override IEnumerable<(string Name, string Value)> Parameters =>
        plan.Parameters.Concat(workload.Parameters).Concat(failures.Parameters)
            .Concat(algorithms.Select(compared => compared.Setting));

    public static ProtectionExperiment Read(Section top)
    {
        var plan = TopologyPlan.Read(top, new TopologyPlan());
        var section = top.Child("workload");
        var workload = Workload.Read(section, plan);
        var failures = LinkFailures.Read(top, plan, workload);
        section.Check("priority", !section.Has("priority"), "needs a scenario of the kind multicast");
        section.Check("background", !section.Has("background"), "needs a scenario of the kind multicast");
        return new(
            plan, workload, failures, ComparedAlgorithm.Read(top, AlgorithmNames.Multicast, [Algorithms.Default]));
    }

    public override void RunTrial(int seed, TrialResults measured, CancellationToken stop)
    {
        var random = new Random(seed);
        var (forWorkload, forAgents, forTopology) = (new Random(random.Next()), random.Next(), random.Next());
        var first = plan.Build(new Random(forTopology));
        var trace = workload.Draw(first, forWorkload);
        var links = failures.Draw([.. first.Links], trace.Events.LastOrDefault().Time, random);
        for (var series = 0; series < Series.Length; series++)
        {
            // Failures change a topology, so each run has a copy of its own.
            var network = new Network(plan.Build(new Random(forTopology)), forAgents);
            var algorithm = (MulticastAlgorithm)algorithms[series / 2].Algorithm;
            var isProtected = series % 2 == 1;
            network.Survey.Nodes = plan.Descriptions;
            var run =
                new ProtectionRun(network, trace, algorithm, isProtected, text => measured.AddFault(series, text));
            measured.Record(series, run.Play(links, stop));
            if (isProtected)
            {
                var success = MulticastMeasures.Success;
                measured[series, JoinsLost] = measured[series - 1, success] - measured[series, success];
            }
        }
    }
}
