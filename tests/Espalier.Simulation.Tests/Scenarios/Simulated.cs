using Espalier.Formats;

namespace Espalier.Simulation.Tests;

/// <summary>Reads and runs scenarios that are given as text.</summary>
internal static class Simulated
{
    public static Scenario Read(string text, string path = "test.yaml") =>
        Scenario.Read(Section.Open(new TextFile(path, text, new DiagnosticBag())));

    public static Task<Results> RunAsync(string text, string path = "test.yaml") =>
        Results.RunAsync(Read(text, path), threads: 2);

    public static double Mean(this Results results, string series, Measure measure, int point = 0) =>
        results[point, results.Scenario.Series.Select(each => each.Name).ToList().IndexOf(series), measure].Mean;
}
