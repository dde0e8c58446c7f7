namespace Espalier.Benchmarks;

/// <summary>Shows that keeping the history does not hold joins up.</summary>
internal sealed class HistoryBenchmark() : Benchmark("history", "Joins a second with the history, and with none")
{
    private const string Flags = "--window 10000 --joins 200000";
    private const int Pairs = 9;

    private static readonly string[] Keeps = ["0s", "7d"];

    public override Task RunAsync()
    {
        // Rates drift, so each pair is compared by itself, and the two take turns to go first.
        var pairs = Enumerable.Range(0, Pairs)
            .Select(pair => (pair % 2 == 0 ? Keeps : [.. Enumerable.Reverse(Keeps)]).ToDictionary(keep => keep, Rate))
            .Select(rates => (Without: rates[Keeps[0]], With: rates[Keeps[1]]))
            .ToList();
        static double Median(IEnumerable<double> values) => values.Order().ElementAt(Pairs / 2);
        Report("Without the history", Math.Round(Median(pairs.Select(pair => pair.Without))), "joins/s");
        Report("With it", Math.Round(Median(pairs.Select(pair => pair.With))), "joins/s");
        var ratio = Median(pairs.Select(pair => pair.With / pair.Without));
        AtMost("Slowed by, in the median pair", Math.Round(100 * (1 - ratio), 1), 10, "%");
        return Task.CompletedTask;
    }

    /// <summary>Each storm has a controller to itself, since one goes on writing after its storm.</summary>
    private static double Rate(string keep)
    {
        using var controller = RunningController.Espalier($"{Lineups.Easy}\nhistory: {{ keep: {keep} }}");
        return controller.Storm(Flags).ServedPerSecond;
    }
}
