using System.Diagnostics;

namespace Espalier.Benchmarks;

/// <summary>
/// Runs <c>espalier simulate</c> as a process of its own, so that the memory measured is all its own.
/// </summary>
internal sealed class SimulatorBenchmark() : Benchmark("simulator", "The paper's sweep, and a very large network")
{
    private const string LargeNetwork = """
        trials: 1
        topology: { nodes: 10000 }
        workload: { joins: 4000, max_delay: 250ms }
        algorithms: [guided, cfqmrp, spr]
        """;

    public override async Task RunAsync()
    {
        using var folder = new ScratchFolder();
        var (seconds, megabytes) =
            await SimulateAsync(Path.Combine(AppContext.BaseDirectory, "examples/cfqmrp-bound.yaml"), folder);
        AtMost("500 trials, 9 bounds, 7 algorithms, on two threads", seconds, 120, "s");
        AtMost("Its peak memory", megabytes, 1000, "MB");

        (seconds, megabytes) = await SimulateAsync(folder.Write("large.yaml", LargeNetwork), folder);
        Report("10,000 nodes, 4,000 joins, by guided, cfqmrp and spr", seconds, "s");

        // A table of all pairs would take 3,200 MB.
        AtMost("Its peak memory", megabytes, 1000, "MB");
    }

    private static async Task<(double Seconds, double Megabytes)> SimulateAsync(string scenario, ScratchFolder folder)
    {
        var clock = Stopwatch.StartNew();
        string[] arguments = ["simulate", scenario, "--out", folder.PathOf("out"), "--threads", "2"];
        var program = Path.Combine(AppContext.BaseDirectory, "espalier");
        using var process = Process.Start(new ProcessStartInfo(program, arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;
        var (output, error) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());

        // The peak can be read only while the process lives.
        var peak = 0L;
        while (!output.IsCompleted)
        {
            peak = Math.Max(peak, PeakOf(process));
            await Task.WhenAny(output, Task.Delay(50));
        }

        await process.WaitForExitAsync();
        return process.ExitCode == 0
            ? (clock.Elapsed.TotalSeconds, peak / 1e6)
            : throw new InvalidOperationException(await error);
    }

    private static long PeakOf(Process process)
    {
        try
        {
            process.Refresh();
            return process.PeakWorkingSet64;
        }
        catch (InvalidOperationException)
        {
            return 0;
        }
    }
}
