namespace Espalier.Simulation;

/// <summary>What one trial measured. A figure that is not set, or is not a number, counts in no mean.</summary>
public sealed class TrialResults(int series, ImmutableArray<Measure> measures)
{
    private readonly double[] values = [.. Enumerable.Repeat(double.NaN, series * measures.Length)];

    /// <summary>Which point of the sweep, and which of its trials. Both count from zero.</summary>
    public int Point { get; init; }

    /// <inheritdoc cref="Point"/>
    public int Trial { get; init; }

    /// <summary>By series, how often its plug-in was at fault, and the words for the first time.</summary>
    internal Dictionary<int, (int Count, string First)> Faults { get; } = [];

    /// <summary>The share of the trial that has been reported as done.</summary>
    internal double Done { get; private set; }

    internal Action<double>? Advanced { private get; init; }

    public double this[int series, Measure measure]
    {
        get => values[IndexOf(series, measure)];
        set => values[IndexOf(series, measure)] = value;
    }

    public void Record(int series, IEnumerable<(Measure Measure, double Value)> figures)
    {
        foreach (var (measure, value) in figures)
        {
            this[series, measure] = value;
        }
    }

    /// <summary>A long trial reports each share of itself that it has done.</summary>
    internal void Advance(double share)
    {
        Done += share;
        Advanced?.Invoke(share);
    }

    /// <param name="text">It is worded to follow the algorithm's name.</param>
    internal void AddFault(int series, string text) =>
        Faults[series] = Faults.TryGetValue(series, out var known) ? (known.Count + 1, known.First) : (1, text);

    private int IndexOf(int series, Measure measure) => measures.IndexOf(measure) is >= 0 and var index
        ? (series * measures.Length) + index
        : throw new ArgumentException($"The experiment does not list the measure '{measure.Key}'.", nameof(measure));
}
