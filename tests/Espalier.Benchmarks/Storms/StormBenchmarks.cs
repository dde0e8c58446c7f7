using Espalier.Simulation;

namespace Espalier.Benchmarks;

/// <summary>Compares our top rate with that of a minimal controller.</summary>
internal sealed class StormBenchmark() : Benchmark("storm", "Joins a second on 100 switches and 1,000 channels")
{
    private const int Seconds = 4;

    public override Task RunAsync()
    {
        using var osKen = RunningController.OsKen();
        var theirs = TopRate(osKen, trialJoins: 20_000);
        Report("os-ken, with one fixed group-mod for each report", Math.Round(theirs), "joins/s");

        using var espalier = RunningController.Espalier();
        var ours = TopRate(espalier, trialJoins: 400_000);
        Report("Espalier, with routing, admission and meters", Math.Round(ours), "joins/s");
        AtLeast("Espalier against os-ken", Math.Round(ours / theirs, 1), 10, "times", limit: 1.5);

        var idle = espalier.Storm("--rate 200 --joins 600").JoinMs!;
        var loaded = AtRate(espalier, ours / 2).JoinMs!;
        Report("Median join when idle", idle.P50, "ms");
        Report("99th percentile at os-ken's top rate", AtRate(espalier, theirs).JoinMs!.P99, "ms");
        AtMost("99th percentile at 50,000 joins a second", AtRate(espalier, 50_000).JoinMs!.P99, 10, "ms", limit: 2000);
        Report("Median join at half the top rate", loaded.P50, "ms");
        AtMost("99th percentile at half the top rate", loaded.P99, Math.Max(10 * idle.P50, 10), "ms", limit: 500);
        return Task.CompletedTask;
    }

    /// <summary>The rate served in the fastest storm of a set rate that the controller keeps up with.</summary>
    private static double TopRate(RunningController controller, int trialJoins)
    {
        // The trial warms the controller up too, so it only says where to begin. The search goes up or down from there.
        var offered = controller.Storm($"--window 10000 --joins {trialJoins}").ServedPerSecond;
        var (best, hasFallenBehind) = (0.0, false);
        while (best == 0 || !hasFallenBehind)
        {
            var served = AtRate(controller, offered).ServedPerSecond;
            var keepsUp = served >= 0.9 * offered;
            (best, hasFallenBehind) = (keepsUp ? served : best, hasFallenBehind || !keepsUp);
            offered *= keepsUp ? 1.1 : 1 / 1.1;
        }

        return best;
    }

    private static StormResult AtRate(RunningController controller, double rate) =>
        controller.Storm($"--rate {rate:0} --joins {Math.Min(rate * Seconds, 1_000_000):0}");
}

/// <summary>Storms in which admission has something to decide, each on a fresh controller.</summary>
internal sealed class HardStormBenchmark() : Benchmark("hard-storms", "40,000 joins at 10,000 a second on 100 switches")
{
    public const string FailingLink = "s25-s100";

    private const string Flags = "--rate 10000 --joins 40000 --timeout 3s";

    public override async Task RunAsync()
    {
        var fits = await PlayAsync("All fits", Lineups.Fits);
        await PlayAsync("A third is refused", Lineups.Full);
        var preempting = await PlayAsync("Pre-empting", Lineups.Preempting);
        AtMost("Pre-empting: engine's time against all fits", Math.Round(preempting / fits, 1), 2, "times");
        await PlayAsync("By cfqmrp", Lineups.Flooding);
    }

    /// <returns>The engine's time.</returns>
    private static async Task<double> PlayAsync(string name, string lineup)
    {
        using var controller = RunningController.Espalier(lineup);
        var result = controller.Storm($"{Flags} --fail {FailingLink}", mayRefuse: lineup != Lineups.Fits);
        var (busy, joins, repairs) = (await controller.BusySecondsAsync(), result.JoinMs!, result.Failure!.RepairMs!);
        Report($"{name}: engine's time", Math.Round(busy, 1), "s");
        Report($"{name}: refused", result.Refused, "joins");
        Report($"{name}: median", joins.P50, "ms");
        var answer = await controller.JoinPercentileAsync(0.99);
        Report($"{name}: 99th percentile of a first answer, at most", answer.TotalMilliseconds, "ms");
        Report($"{name}: 99th percentile with the waits for room", joins.P99, "ms");
        var (cut, repaired) = (result.Failure.Branches, result.Failure.Repaired);
        Report($"{name}: median of {repaired} branches repaired, {cut - repaired} not", repairs.P50, "ms");
        Report($"{name}: the first of them", repairs.Min, "ms");
        return busy;
    }
}

/// <summary>What the cases that users do reach cost the engine, each against its easy twin.</summary>
internal sealed class HardCaseBenchmark() : Benchmark("hard-cases", "Narrow links on 1,000 switches; protected zaps")
{
    private const string Large = "--switches 1000 --zipf 1 --rate 5000 --joins 20000 --timeout 3s";
    private const string Zaps = "--zap --rate 5000 --joins 20000 --capacity 1Gbps --timeout 3s";

    public override async Task RunAsync()
    {
        var wide = await PlayAsync("1,000 switches, wide links", Lineups.Easy, Large);
        var narrow = await PlayAsync("With 300 Mbit/s links", Lineups.Easy, $"{Large} --capacity 300Mbps");
        AtMost("Engine's time, narrow against wide", Math.Round(narrow / wide, 2), 2, "times");
        var plain = await PlayAsync("Zaps on full links", Lineups.Full, Zaps);
        var guarded = await PlayAsync("Protected", Lineups.FullAndProtected, Zaps);
        AtMost("Engine's time, protected against not", Math.Round(guarded / plain, 2), 1.5, "times");
    }

    private static async Task<double> PlayAsync(string name, string lineup, string flags)
    {
        using var controller = RunningController.Espalier(lineup);
        var result = controller.Storm(flags, mayRefuse: true);
        var busy = await controller.BusySecondsAsync();
        Report($"{name}: engine's time", Math.Round(busy, 1), "s");
        Report($"{name}: median of {result.Served:N0} served", result.JoinMs!.P50, "ms");
        return busy;
    }
}

/// <summary>Shows that time and memory grow no faster than the memberships.</summary>
internal sealed class MillionBenchmark() : Benchmark("million", "1,000,000 memberships on 1,000 switches")
{
    public override Task RunAsync()
    {
        var (tenth, whole) = (Fill(100_000), Fill(1_000_000));
        AtMost("Time, against a tenth of the memberships", Math.Round(whole.Seconds / tenth.Seconds, 1), 12, "times");
        AtMost("Memory, against a tenth of them", Math.Round(whole.Megabytes / tenth.Megabytes, 1), 12, "times");
        AtMost("Peak resident memory", Math.Round(whole.Megabytes), 500, "MB", limit: 1450);
        return Task.CompletedTask;
    }

    private static (double Seconds, double Megabytes) Fill(int joins)
    {
        using var controller = RunningController.Espalier();
        var result = controller.Storm($"--switches 1000 --joins {joins} --window 20000 --timeout 60s");
        Report($"{joins:N0} memberships: time", Math.Round(result.Seconds, 2), "s");
        Report($"{joins:N0} memberships: peak resident memory", Math.Round(controller.PeakMegabytes), "MB");
        return (result.Seconds, controller.PeakMegabytes);
    }
}

/// <summary>Shows that Prometheus does not hold joins up.</summary>
internal sealed class ScrapeBenchmark() : Benchmark("scrape", "Joins a second while the metrics are read every second")
{
    private const string Flags = "--window 10000 --joins 400000";
    private const int Pairs = 5;

    public override async Task RunAsync()
    {
        using var controller = RunningController.Espalier();
        using var client = new HttpClient { BaseAddress = new Uri($"http://{controller.Http}") };
        var (plain, scraped) = (new List<double>(), new List<double>());
        await ScrapedRateAsync(controller, client);
        for (var pair = 0; pair < Pairs; pair++)
        {
            plain.Add(controller.Storm(Flags).ServedPerSecond);
            scraped.Add(await ScrapedRateAsync(controller, client));
        }

        var (without, with) = (plain.Order().ElementAt(Pairs / 2), scraped.Order().ElementAt(Pairs / 2));
        Report("Without scrapes", Math.Round(without), "joins/s");
        Report("With a scrape every second", Math.Round(with), "joins/s");
        AtMost("Slowed by", Math.Round(100 * (1 - (with / without)), 1), 10, "%", limit: 25);
    }

    private static async Task<double> ScrapedRateAsync(RunningController controller, HttpClient client)
    {
        var storm = Task.Run(() => controller.Storm(Flags));
        using var timer = new PeriodicTimer(TimeSpan.FromSeconds(1));
        while (await timer.WaitForNextTickAsync() && !storm.IsCompleted)
        {
            await client.GetByteArrayAsync(new Uri("/metrics", UriKind.Relative));
        }

        return (await storm).ServedPerSecond;
    }
}

/// <summary>What the controller costs when it has nothing to do.</summary>
internal sealed class IdleBenchmark() : Benchmark("idle", "Start-up time, and memory with 50 switches")
{
    private const int Starts = 5;

    public override Task RunAsync()
    {
        var starts = Enumerable.Range(0, Starts).Select(_ =>
        {
            using var started = RunningController.Espalier();
            return started.StartTime.TotalMilliseconds;
        });
        AtMost("From start to listening, median", Math.Round(starts.Order().ElementAt(Starts / 2)), 1000, "ms");

        using var controller = RunningController.Espalier();
        controller.Storm("--switches 50 --hosts 2 --channels 1 --joins 30 --rate 1");
        AtMost("Peak resident memory in half a minute", Math.Round(controller.PeakMegabytes), 150, "MB", limit: 175);
        return Task.CompletedTask;
    }
}
