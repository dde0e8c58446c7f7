using Espalier.Formats;
using Espalier.Simulation;

namespace Espalier.Benchmarks;

/// <summary>Runs scenarios as <c>espalier simulate</c> does, without writing a report.</summary>
internal static class Scenarios
{
    public static Task<Results> RunAsync(string text)
    {
        var diagnostics = new DiagnosticBag();
        var scenario = Scenario.Read(Section.Open(new TextFile("benchmark.yaml", text, diagnostics)));
        diagnostics.ThrowIfFailed();
        return Results.RunAsync(scenario, Environment.ProcessorCount);
    }
}
