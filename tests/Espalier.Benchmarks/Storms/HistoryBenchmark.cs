namespace Espalier.Benchmarks;

/// <summary>Shows that keeping the history does not hold joins up.</summary>
internal sealed class HistoryBenchmark() : Benchmark("history", "Joins a second with the history, and with none")
{
    private const string Flags = "--window 10000 --joins 200000";
    private const int Pairs = 5;

    public override Task RunAsync()
    {
        // Each storm has a controller to itself, since one goes on writing after its storm.
        var pairs = Enumerable.Range(0, Pairs).Select(_ => (Without: Rate("0s"), With: Rate("7d"))).ToList();
        static double Median(IEnumerable<double> rates) => rates.Order().ElementAt(Pairs / 2);
        var (without, with) = (Median(pairs.Select(pair => pair.Without)), Median(pairs.Select(pair => pair.With)));
        Report("Without the history", Math.Round(without), "joins/s");
        Report("With it", Math.Round(with), "joins/s");
        AtMost("Slowed by", Math.Round(100 * (1 - (with / without)), 1), 10, "%");
        return Task.CompletedTask;
    }

    private static double Rate(string keep)
    {
        using var controller = RunningController.Espalier($"{Lineups.Easy}\nhistory: {{ keep: {keep} }}");
        return controller.Storm(Flags).ServedPerSecond;
    }
}
