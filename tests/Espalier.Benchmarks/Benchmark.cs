namespace Espalier.Benchmarks;

/// <summary>A measurement with its targets. Every subclass is offered by the program.</summary>
internal abstract class Benchmark(string name, string description)
{
    public string Name => name;

    public string Description => description;

    public bool MissedATarget { get; private set; }

    public abstract Task RunAsync();

    /// <summary>Prints a figure that has no target of its own.</summary>
    protected static void Report(string what, double value, string unit) => Print(what, value, unit, "");

    /// <summary>Prints a figure, and fails the run if it is above its target.</summary>
    protected void AtMost(string what, double value, double target, string unit) =>
        CheckTarget(what, value, unit, value <= target, $"at most {target:#,0.###}");

    /// <summary>Prints a figure, and fails the run if it is below its target.</summary>
    protected void AtLeast(string what, double value, double target, string unit) =>
        CheckTarget(what, value, unit, value >= target, $"at least {target:#,0.###}");

    private static void Print(string what, double value, string unit, string verdict) =>
        Console.WriteLine($"  {what,-60} {value,14:#,0.###} {unit,-8} {verdict}".TrimEnd());

    private void CheckTarget(string what, double value, string unit, bool met, string target)
    {
        MissedATarget |= !met;
        Print(what, value, unit, $"{(met ? "met" : "MISSED")}: {target}");
    }
}
