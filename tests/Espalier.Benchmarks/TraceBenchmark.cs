namespace Espalier.Benchmarks;

/// <summary>Plays a trace and one ten times as long, with the same audience at any moment.</summary>
internal sealed class TraceBenchmark() : Benchmark("trace", "How time and memory grow with a trace's joins")
{
    private const int Joins = 50_000;

    public override async Task RunAsync()
    {
        var few = await PlayAsync(Joins, "--raw");
        var many = await PlayAsync(10 * Joins, "--raw");
        var plain = await PlayAsync(10 * Joins);
        Report($"{10 * Joins:N0} joins by three series, with --raw", many.Seconds, "s");
        AtMost("Which is, of the time for a tenth of them", many.Seconds / few.Seconds, 12, "times");
        Report("The raw files", many.Written, "MB");
        Report("Peak memory without them", plain.Megabytes, "MB");
        AtMost("What --raw adds to that, of the files' size",
            100 * (many.Megabytes - plain.Megabytes) / many.Written, 25, "%");
    }

    private static async Task<(double Seconds, double Megabytes, double Written)> PlayAsync(
        int joins, params string[] more)
    {
        using var folder = new ScratchFolder();
        var random = new Random(1);
        var rows =
            from second in Enumerable.Range(0, joins)
            let viewer = $"{random.Next(1, 51)},{random.Next(60)}"
            select $"{second},{viewer},join\n{second + random.Next(1, 600)},{viewer},leave";
        await File.WriteAllLinesAsync(folder.PathOf("trace.csv"), rows.Prepend("time,node,channel,action"));
        var scenario = folder.Write("trace.yaml", """
            trials: 1
            topology: { nodes: 50, capacity: 100Mbps }
            workload: { trace: trace.csv, rate: 4Mbps }
            algorithms: [guided, spr]
            """);
        var (seconds, megabytes) = await SimulatorBenchmark.SimulateAsync(scenario, folder, more);
        return (seconds, megabytes,
            new DirectoryInfo(folder.PathOf("out")).GetFiles("*.csv").Sum(file => file.Length) / 1e6);
    }
}
