using System.Text.RegularExpressions;

namespace Espalier.Benchmarks;

/// <summary>Runs the paper's sweep with one Python algorithm, and with <c>guided</c> alone for scale.</summary>
internal sealed class PythonBenchmark() : Benchmark("python", "The sweep of CFQMRP's paper with a Python algorithm")
{
    private static readonly string Examples = Path.Combine(AppContext.BaseDirectory, "examples");

    public override async Task RunAsync()
    {
        var guided = await SecondsAsync("guided");
        var python = await SecondsAsync("steiner", "--plugin", Path.Combine(Examples, "algorithms/steiner.py"));
        Report("With guided alone, on two threads", guided, "s");
        AtMost("With steiner.py alone", python / 60, 15, "min");
        Report("Which is, of guided's time", python / guided, "times");
    }

    private static async Task<double> SecondsAsync(string algorithm, params string[] more)
    {
        using var folder = new ScratchFolder();
        var paper = await File.ReadAllTextAsync(Path.Combine(Examples, "cfqmrp-bound.yaml"));

        // The keys that name series go, with all their indented lines.
        var alone = Regex.Replace(paper, @"(?m)^(algorithms|paired_with):.*(\n[ -].*)*", "")
            + $"algorithms: [{algorithm}]\n";
        return (await SimulatorBenchmark.SimulateAsync(folder.Write("sweep.yaml", alone), folder, more)).Seconds;
    }
}
