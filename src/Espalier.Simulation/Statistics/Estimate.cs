using Espalier.Formats;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace Espalier.Simulation;

/// <summary>The mean of independent samples, and the half-width of its 95% interval by Student's t.</summary>
/// <param name="Margin">Not a number for fewer than two samples.</param>
public readonly record struct Estimate(double Mean, double Margin, int Count)
{
    public double Low => Mean - Margin;

    public double High => Mean + Margin;

    /// <summary>Samples that are not numbers are left out.</summary>
    public static Estimate Of(IEnumerable<double> samples)
    {
        var running = new RunningStatistics(samples.Where(double.IsFinite));
        var count = (int)running.Count;
        var margin = count > 1
            ? StudentT.InvCDF(0, 1, count - 1, 0.975) * running.StandardDeviation / Math.Sqrt(count)
            : double.NaN;
        return new Estimate(running.Mean, margin, count);
    }

    public override string ToString() => Mean.WithMargin(Margin);

    /// <summary>A figure for JSON, which has no way to write what is not a number.</summary>
    public static double? OrNull(double figure) => double.IsFinite(figure) ? Math.Round(figure, 6) : null;
}
