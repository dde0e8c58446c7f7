using System.Diagnostics;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Queries;
using Espalier.Simulation;

namespace Espalier.Benchmarks;

/// <summary>Shows that no reader holds joins up, also where one channel has an eighth of the viewers.</summary>
internal sealed class QueryBenchmark() : Benchmark("queries", "The longest turn of a read-only call at 100,000 viewers")
{
    public override Task RunAsync()
    {
        var plan = new StormPlan { Joins = 100_000, HostsPerSwitch = 200, Popularity = 1 };
        var storm = new EngineStorm(Lineups.Full, plan);
        storm.Play(plan.DrawJoins(), join: true);
        var (engine, all) = (storm.Engine, new GroupFilter(null));
        Measure("status, channels and a scrape", () => NetworkSnapshot.Read(engine));
        Measure("viewers", () => engine.ViewersIn(all, all.First, waiting: false));
        Measure("viewers who wait, and the map", () => engine.ViewersIn(all, all.First, waiting: true));
        Measure("trees", () => engine.TreesIn(all, all.First));
        Measure("impact", engine.Inspect.ReadImpact);
        Measure("why", () => [engine.Inspect.Why("s100:10", plan.FirstGroup)]);
        return Task.CompletedTask;
    }

    /// <summary>The median of five readings. The collector's pauses are left out: they stop every thread.</summary>
    private void Measure(string name, Func<IEnumerable<object?>> query)
    {
        var longest = Enumerable.Range(0, 5).Select(_ =>
        {
            Reading<object>? reading = null;
            List<TimeSpan> turns = [];
            while (reading is not { IsComplete: true })
            {
                var (start, paused) = (Stopwatch.GetTimestamp(), GC.GetTotalPauseDuration());
                reading = (reading ?? new(query().GetEnumerator())).Continue();
                turns.Add(Stopwatch.GetElapsedTime(start) - (GC.GetTotalPauseDuration() - paused));
            }

            return turns.Max();
        });
        AtMost(name, Math.Round(longest.Order().ElementAt(2).TotalMilliseconds, 1), 5, "ms");
    }
}
