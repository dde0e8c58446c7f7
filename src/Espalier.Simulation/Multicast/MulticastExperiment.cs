using Espalier.Core;
using Espalier.Formats;
using Espalier.Routing;

namespace Espalier.Simulation;

/// <summary>Plays the same joins and leaves to each multicast algorithm, and to the oracle.</summary>
internal sealed class MulticastExperiment(TopologyPlan plan, Workload workload, ImmutableArray<Contender> contenders)
    : Experiment
{
    public static readonly Measure Success = new(
        "success", "Joins admitted", "%", "The share of the answered joins that were admitted.");

    public static readonly Measure Messages = new(
        "messages", "Messages", "per join", "Each message counts once for every link that it crosses.");

    public static readonly Measure SetupTime = new(
        "setup_time", "Set-up time", "ms", "From a join to its admission, by the links' delays.");

    public static readonly Measure CostPerMember = new(
        "cost_per_member", "Tree cost for each member", "link cost", "The cost of the last trees over their members.");

    public static readonly Measure TreeCost = new(
        "tree_cost", "Tree cost", "link cost", "The cost of all trees at the end. Refusing members makes it lower.");

    public static readonly Measure Delay = new(
        "delay", "Delay from the source", "ms", "The mean over the members at the end.");

    public static readonly Measure Missed = new(
        "missed", "Feasible joins refused", "%", "The share of joins refused although the oracle saw a path.");

    public static readonly Measure TableMessages = new(
        "table_messages", "Cost of routing tables", "messages per join",
        "One advertisement on each direction of each link, for every table that the agents consulted.");

    private const string Yardstick = "oracle";

    public override ImmutableArray<Series> Series { get; } =
        [.. contenders.Select(contender => new Series(contender.Name)), new(Yardstick, IsYardstick: true)];

    public override ImmutableArray<Measure> Measures { get; } =
        [Success, Messages, SetupTime, CostPerMember, TreeCost, Delay, Missed, TableMessages];

    public override IEnumerable<(string Name, string Value)> Facts => plan.Facts.Concat(workload.Facts);

    public static MulticastExperiment Read(Section top)
    {
        var plan = TopologyPlan.Read(top, new TopologyPlan());
        var workload = Workload.Read(top.Child("workload"), plan);
        var contenders = Contender.Read(top, AlgorithmNames.Multicast, Algorithms.Multicast);
        top.Check("algorithms", contenders.All(each => each.Name != Yardstick), $"cannot use the name '{Yardstick}'");
        return new MulticastExperiment(plan, workload, contenders);
    }

    public override void RunTrial(int seed, Readings readings, CancellationToken stop)
    {
        var random = new Random(seed);
        var (forWorkload, forAgents) = (new Random(random.Next()), random.Next());
        var topology = plan.Build(random);
        var script = workload.Draw(topology.NodeCount, forWorkload);
        var routes = new RoutingTables(topology);
        foreach (var (series, contender) in contenders.Index())
        {
            var network = new Network(topology, forAgents, routes);
            readings.Note(series, Play(script, network, (MulticastAlgorithm)contender.Algorithm, stop));
        }

        readings.Note(contenders.Length, PlayToOracle(script, new Network(topology, forAgents, routes), stop));
    }

    private static (Measure, double)[] Play(
        Script script, Network network, MulticastAlgorithm algorithm, CancellationToken stop)
    {
        var (admitted, refused, missed, waited) = (0.0, 0.0, 0.0, TimeSpan.Zero);
        network.Decided += outcome =>
        {
            if (outcome.Verdict == Verdict.Admitted)
            {
                admitted++;
                waited += outcome.SetupTime;
            }
            else if (outcome.Verdict == Verdict.Refused)
            {
                refused++;
                missed += new Oracle(outcome.Tree).Admits(outcome.Member) ? 1 : 0;
            }
        };

        var trees = network.OpenWarm(script.Feeds(), algorithm);
        var (start, sentBefore) = (network.Now, network.MessageTotal);
        foreach (var move in script.Moves)
        {
            stop.ThrowIfCancellationRequested();
            network.RunUntil(start + move.Time);
            if (move.Joins)
            {
                trees[move.Channel].Join(move.Node);
            }
            else
            {
                trees[move.Channel].Leave(move.Node);
            }
        }

        network.AwaitAnswers();
        double joins = script.Moves.Count(move => move.Joins);
        var delays = trees.SelectMany(tree => tree.Members, (tree, member) => tree.BranchAt(member)!.Delay);
        return
        [
            (Success, 100 * admitted / (admitted + refused)),
            (Missed, 100 * missed / (admitted + refused)),
            (Messages, (network.MessageTotal - sentBefore) / joins),
            (TableMessages, network.TableCost.Messages / joins),
            (SetupTime, waited.TotalMilliseconds / admitted),
            .. OfTrees(trees.Sum(tree => tree.Cost), [.. delays]),
        ];
    }

    private static (Measure, double)[] PlayToOracle(Script script, Network network, CancellationToken stop)
    {
        var trees = script.Feeds().ConvertAll(feed => new OracleTree(network.Open(feed, new Spr())));
        var admitted = 0.0;
        foreach (var move in script.Moves)
        {
            stop.ThrowIfCancellationRequested();
            if (move.Joins)
            {
                admitted += trees[move.Channel].TryJoin(move.Node) ? 1 : 0;
            }
            else
            {
                trees[move.Channel].Leave(move.Node);
            }
        }

        var delays = trees.SelectMany(tree => tree.Members.Select(tree.DelayTo));
        return
        [
            (Success, 100 * admitted / script.Moves.Count(move => move.Joins)),
            .. OfTrees(trees.Sum(tree => tree.Cost), [.. delays]),
        ];
    }

    private static (Measure, double)[] OfTrees(double cost, List<TimeSpan> delays) =>
    [
        (TreeCost, cost),
        (CostPerMember, cost / delays.Count),
        (Delay, delays.Sum(delay => delay.TotalMilliseconds) / delays.Count),
    ];
}
