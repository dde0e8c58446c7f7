using Espalier.Control.Primitives;
using Espalier.Simulation;

namespace Espalier.Benchmarks;

/// <summary>What the engine alone spends on the hard storms, against the one that fits.</summary>
internal sealed class EngineBenchmark() : Benchmark("engine", "The engine's own time for 40,000 joins on 100 switches")
{
    public override Task RunAsync()
    {
        var plan = new StormPlan { Joins = 40_000 };
        (TimeSpan Time, long Bytes) Play(string lineup) =>
            new EngineStorm(lineup, plan).Play(plan.DrawJoins(), join: true);
        foreach (var (name, lineup) in new[]
        {
            ("All fits", Lineups.Fits), ("A third is refused", Lineups.Full), ("Pre-empting", Lineups.Preempting),
            ("By cfqmrp", Lineups.Flooding),
        })
        {
            // The first round is the compiler's.
            var (time, bytes) = Enumerable.Range(0, 2).Select(_ => Play(lineup)).ToList().Min();
            Report($"{name}: time", Math.Round(time.TotalSeconds, 2), "s");
            Report($"{name}: allocation for a join", bytes / plan.Joins, "bytes");
            var repair = Enumerable.Range(0, 3).Select(_ => RepairHalfway(lineup, plan)).Order().ElementAt(1);
            var repairMs = Math.Round(repair.TotalMilliseconds, 1);
            AtMost($"{name}: from a failure to the first repair", repairMs, 10, "ms", limit: 15);
        }

        ReportWaitsForRoom(plan);
        return Task.CompletedTask;
    }

    private static TimeSpan RepairHalfway(string lineup, StormPlan plan)
    {
        var (storm, graph) = (new EngineStorm(lineup, plan), plan.Topology);
        storm.Play(plan.DrawJoins()[..(plan.Joins / 2)], join: true);
        return storm.Fail(graph.Links.Single(
            link => $"{graph.Name(graph.From(link))}-{graph.Name(graph.To(link))}" == HardStormBenchmark.FailingLink));
    }

    /// <summary>
    /// A pre-empted stream frees other links too, and viewers who were refused there get in after all. On the virtual
    /// clock the engine takes no time, so no faster one could shorten these waits.
    /// </summary>
    private static void ReportWaitsForRoom(StormPlan plan)
    {
        var storm = new EngineStorm(Lineups.Preempting, plan);
        var (asked, waits) = (new Dictionary<string, TimeSpan>(), new Dictionary<string, TimeSpan>());
        storm.Happened += happening =>
        {
            var viewer = $"{happening.Switch} {happening.Port} {happening.Group}";
            asked.TryAdd(viewer, storm.Now);
            if (happening.Kind == EventKind.ViewerAdmitted)
            {
                waits.TryAdd(viewer, storm.Now - asked[viewer]);
            }
        };
        storm.Play(plan.DrawJoins(), join: true);
        var late = 100.0 * waits.Values.Count(wait => wait > TimeSpan.Zero) / waits.Count;
        Report("Pre-empting: of those served, refused at first", Math.Round(late, 1), "%");
        Report("Pre-empting: 99th percentile of the wait for room", JoinTimes.Of([.. waits.Values])!.P99, "ms");
    }
}

/// <summary>What a join and its leave cost once the network is loaded, and how that grows with the load.</summary>
internal sealed class SteadyStateBenchmark() : Benchmark("steady", "A join and its leave, beside those who stay")
{
    private const int Pairs = 10_000;
    private const double AboutTheSame = 1.5;

    public override Task RunAsync()
    {
        var few = Measure("1,000 channels", Lineups.Easy, new StormPlan(), staying: 40_000);
        var many =
            Measure("10,000 channels", Lineups.Easy.Replace("4Mbps", "400kbps"), new() { Channels = 10_000 }, 40_000);
        var (some, more) =
            (Measure("Full", Lineups.Full, new(), 26_000), Measure("Fuller", Lineups.Full, new(), 100_000));
        AtMost(
            "Time with ten times the channels", Math.Round(many.Time / few.Time, 2), AboutTheSame, "times", limit: 2.2);
        AtLeast("Waiting viewers, more against fewer", Math.Round((double)more.Waiting / some.Waiting, 1), 10, "times");
        AtMost("Time with that many more", Math.Round(more.Time / some.Time, 2), AboutTheSame, "times", limit: 2);
        return Task.CompletedTask;
    }

    private static (double Time, int Waiting) Measure(string name, string lineup, StormPlan plan, int staying)
    {
        plan = plan with { Joins = staying + Pairs };
        var (storm, joins) = (new EngineStorm(lineup, plan), plan.DrawJoins());
        storm.Play(joins[..staying], join: true);
        var waiting = storm.Waiting;
        var rounds = Enumerable.Range(0, 5).Select(_ =>
        {
            var start = storm.Now;
            var (joining, leaving) =
                (storm.Play(joins[staying..], join: true), storm.Play(joins[staying..], join: false));

            // Discovery, polls and audits go on whether or not anybody joins.
            var resting = storm.Rest(storm.Now - start);
            return joining.Time + leaving.Time - resting.Time;
        }).ToList();
        var time = rounds.Order().ElementAt(2).TotalMicroseconds / Pairs;
        Report($"{name}, {waiting:N0} waiting: time", Math.Round(time, 1), "µs");
        return (time, waiting);
    }
}
