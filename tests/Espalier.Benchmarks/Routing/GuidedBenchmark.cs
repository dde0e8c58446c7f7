using Espalier.Simulation;

namespace Espalier.Benchmarks;

internal sealed class GuidedBenchmark() : Benchmark("guided", "guided against CFQMRP, on that paper's experiment")
{
    public override async Task RunAsync()
    {
        var results = await Scenarios.RunAsync("""
            trials: 500
            algorithms: [guided, cfqmrp]
            sweep: { workload.max_delay: [80ms, 90ms, 100ms, 110ms, 120ms, 130ms, 140ms, 150ms, 160ms] }
            """);
        foreach (var (point, bound) in results.Scenario.Sweep!.Labels.Index())
        {
            double Guided(Measure measure) => results[point, 0, measure].Mean;
            double Share(Measure measure) => 100 * Guided(measure) / results[point, 1, measure].Mean;
            AtMost($"{bound}: messages, of CFQMRP's", Share(MulticastMeasures.Messages), 25, "%");
            AtMost($"{bound}: cost for each member, of CFQMRP's", Share(MulticastMeasures.CostPerMember), 100, "%");
            AtMost($"{bound}: feasible joins refused", Guided(MulticastMeasures.Missed), 0, "%");
            Report($"{bound}: messages", Guided(MulticastMeasures.Messages), "a join");
            Report($"{bound}: messages to fill its tables", Guided(MulticastMeasures.TableMessages), "a join");
        }
    }
}
