using Espalier.Core;
using Espalier.Formats;
using Espalier.Routing;

namespace Espalier.Simulation;

/// <summary>Runs the same joins, leaves and failures on each multicast algorithm, and on the oracle.</summary>
public sealed class MulticastExperiment(
    TopologyPlan plan, Workload workload, LinkFailures failures, ImmutableArray<ComparedAlgorithm> algorithms,
    bool hasOracle)
    : Experiment
{
    private const string OracleMeaning = "The oracle sees the whole network, and gives each join the fastest path with "
        + "room, at once. While links have room, no algorithm can admit more. Once they fill, trees that use fewer "
        + "links can beat it. 'oracle: false' in the scenario hides it.";

    private static readonly ComparedAlgorithm Oracle = new("oracle", new OracleAlgorithm());

    public override ImmutableArray<Series> Series { get; } =
    [
        .. algorithms.Select(compared => new Series(compared.Name)),
        .. hasOracle ? [new Series(Oracle.Name, IsReference: true) { Meaning = OracleMeaning }] : Array.Empty<Series>(),
    ];

    public override ImmutableArray<Measure> Measures => MulticastMeasures.All;

    public override IEnumerable<(string Name, string Value)> Parameters =>
    [
        .. plan.Parameters, .. workload.Parameters, .. failures.Parameters, .. algorithms.Select(each => each.Setting),
    ];

    internal ImmutableArray<ComparedAlgorithm> Compared => algorithms;

    /// <summary>Each is given every trial as it is played.</summary>
    internal List<IRecording> Recordings { get; } = [];

    public static MulticastExperiment Read(Section top)
    {
        var plan = TopologyPlan.Read(top, new TopologyPlan(), allowsAsymmetry: true);
        var workload = Workload.Read(top.Child("workload"), plan);
        var failures = LinkFailures.Read(top, plan, workload);
        var algorithms = ComparedAlgorithm.Read(top, AlgorithmNames.Multicast, Algorithms.Multicast);
        top.Check("algorithms", algorithms.All(each => each.Name != Oracle.Name),
            $"cannot use the name '{Oracle.Name}'");
        return new MulticastExperiment(plan, workload, failures, algorithms, top.Get(Oracle.Name, true));
    }

    public override void RunTrial(int seed, TrialResults measured, CancellationToken stop)
    {
        var random = new Random(seed);
        var (forWorkload, forAgents) = (new Random(random.Next()), random.Next());
        var topology = plan.Build(random);
        var trace = workload.Draw(topology, forWorkload);
        var trial = new MulticastTrial(topology, trace, forAgents)
        {
            Failures = failures.Draw([.. topology.Links], trace.Events[^1].Time, random),
            Background = workload.Background.On(topology),
            Nodes = plan.Descriptions,
        };

        var recorders = Recordings.ConvertAll(recording => recording.Begin(measured.Point, measured.Trial, trial));
        try
        {
            foreach (var (series, compared) in algorithms.Append(Oracle).Take(Series.Length).Index())
            {
                // Failures change a topology, so each run then has a copy of its own.
                var network = trial.Failures.Count == 0
                    ? new Network(topology, forAgents, trial.Routes)
                    : new Network(CopyOf(topology), forAgents);
                var (name, algorithm) = (compared.Name, (MulticastAlgorithm)compared.Algorithm);
                var run = new MulticastRun(network, trial, algorithm, text => measured.AddFault(series, text))
                {
                    Record = recorders.Count == 0 ? null : visit => recorders.ForEach(each => each.Add(name, visit)),
                };
                run.Play(share => measured.Advance(share / Series.Length), stop);
                measured.Record(series, run.Figures);
                recorders.ForEach(each => run.Links.ToList().ForEach(link => each.Add(name, link)));
            }
        }
        finally
        {
            recorders.ForEach(recorder => recorder.Dispose());
        }
    }

    private static Topology CopyOf(Topology topology)
    {
        var copy = new Topology();
        topology.Nodes.ToList().ForEach(node => copy.AddNode(topology.Name(node)));
        foreach (var link in topology.Links)
        {
            copy.AddLink(topology.From(link), topology.To(link), topology[link]);
            copy.SetDelay(link.Reverse, topology[link.Reverse].Delay);
        }

        return copy;
    }
}
