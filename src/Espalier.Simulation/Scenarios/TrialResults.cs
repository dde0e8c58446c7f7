namespace Espalier.Simulation;

/// <summary>What one trial measured. A figure that is not set, or is not a number, counts in no mean.</summary>
public sealed class TrialResults(int series, ImmutableArray<Measure> measures)
{
    private readonly double[] values = [.. Enumerable.Repeat(double.NaN, series * measures.Length)];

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

    private int IndexOf(int series, Measure measure) => measures.IndexOf(measure) is >= 0 and var index
        ? (series * measures.Length) + index
        : throw new ArgumentException($"The experiment does not list the measure '{measure.Key}'.", nameof(measure));
}
