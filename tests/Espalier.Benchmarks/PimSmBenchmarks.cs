using System.Diagnostics;
using Espalier.Formats;
using Espalier.Simulation;
using Espalier.Simulation.Petri;

namespace Espalier.Benchmarks;

internal sealed class PetriBenchmark() : Benchmark("petri", "The steady state of a Petri net with 100,000 states")
{
    public override Task RunAsync()
    {
        // Three queues in a ring have a closed form, and a state space too wide for a banded solver's short cuts.
        const int Jobs = 446;
        double[] rates = [1, 1.01, 1.02];
        var net = new PetriNet();
        Simulation.Petri.Place[] queues = [net.AddPlace("a", Jobs), net.AddPlace("b"), net.AddPlace("c")];
        for (var index = 0; index < queues.Length; index++)
        {
            net.AddTimed($"serve{index}", rates[index], [queues[index]], [queues[(index + 1) % queues.Length]]);
        }

        var clock = Stopwatch.StartNew();
        var steady = new SteadyState(net);
        var seconds = clock.Elapsed.TotalSeconds;

        var weights = Enumerable.Range(0, Jobs + 1).Select(first => Enumerable.Range(0, Jobs - first + 1)
            .Sum(second => Math.Pow(rates[1], -second) * Math.Pow(rates[2], first + second - Jobs))).ToList();
        var exact = weights.Select((weight, first) => weight * first).Sum() / weights.Sum();
        AtLeast("States", steady.StateCount, 100_000, "");
        AtMost("Reachability and solution", seconds, 10, "s");
        var error = Math.Abs((steady.MeanTokens(queues[0]) / exact) - 1);
        AtMost("Error of a mean, against the closed form", 1e9 * error, 1, "ppb");
        return Task.CompletedTask;
    }
}

internal sealed class PimSessionBenchmark() : Benchmark("pim-session", "Two hours of PIM-SM on 23 routers and 34 links")
{
    public override Task RunAsync()
    {
        var session = SessionExperiment.Read(Section.Open(new TextFile("defaults", "", new DiagnosticBag())));
        var clock = Stopwatch.StartNew();
        var run = session.Run(seed: 1, standard => standard, CancellationToken.None);
        AtMost("One session, from cold", clock.Elapsed.TotalSeconds, 5, "s");
        Report("Messages", run.Counts.Sum(type => type.Sent), "");

        clock.Restart();
        session.RunTrial(seed: 1, new TrialResults(session.Series.Length, session.Measures), CancellationToken.None);
        AtMost("Five sessions, with and without the changes", clock.Elapsed.TotalSeconds, 5, "s");
        return Task.CompletedTask;
    }
}
