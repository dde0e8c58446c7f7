namespace Espalier.Benchmarks;

/// <summary>A measurement with its targets. Every subclass is offered by the program.</summary>
internal abstract class Benchmark(string name, string description)
{
    public string Name => name;

    public string Description => description;

    /// <summary>A figure is past its limit.</summary>
    public bool HasFailed { get; private set; }

    public abstract Task RunAsync();

    /// <summary>Prints a figure that has no target of its own.</summary>
    protected static void Report(string what, double value, string unit) => Print(what, value, unit, "");

    /// <summary>Prints a figure, and fails the run if it is above its limit.</summary>
    /// <param name="limit">For a target that is not always met: what has been measured, and its spread.</param>
    protected void AtMost(string what, double value, double target, string unit, double? limit = null) =>
        Check(what, value, unit, "at most", target, limit ?? target, bound => value <= bound);

    /// <summary>Prints a figure, and fails the run if it is below its limit.</summary>
    protected void AtLeast(string what, double value, double target, string unit, double? limit = null) =>
        Check(what, value, unit, "at least", target, limit ?? target, bound => value >= bound);

    private static void Print(string what, double value, string unit, string verdict) =>
        Console.WriteLine($"  {what,-60} {value,14:#,0.###} {unit,-8} {verdict}".TrimEnd());

    private void Check(
        string what, double value, string unit, string side, double target, double limit, Predicate<double> keeps)
    {
        HasFailed |= !keeps(limit);
        var verdict = keeps(target) ? "met" : keeps(limit) ? "short" : "FAILED";
        var ofLimit = limit == target ? "" : $"; the limit is {limit:#,0.###}";
        Print(what, value, unit, $"{verdict}: {side} {target:#,0.###}{ofLimit}");
    }
}
