namespace Espalier.Formats;

/// <summary>One side of a plot: the values that it spans, and where its ticks stand.</summary>
public sealed record Axis(
    double Min, double Max, bool IsLogarithmic, ImmutableArray<(double At, string Text)> Ticks)
{
    /// <summary>Values further apart than this factor would crowd at the foot of a linear axis.</summary>
    private const double WidestLinearSpread = 30;

    private static readonly double[] RoundSteps = [1, 2, 5, 10];

    /// <summary>
    /// An axis that ends on round numbers. It is logarithmic if the values differ by orders of magnitude.
    /// </summary>
    public static Axis Spanning(IEnumerable<double> values, bool fromZero = false)
    {
        var finite = values.Where(double.IsFinite).DefaultIfEmpty().ToList();
        var (min, max) = (finite.Min(), finite.Max());
        if (min > 0 && max > min * WidestLinearSpread)
        {
            return Logarithmic(min, max);
        }

        // Values that differ only by rounding give no range to divide.
        var flat = max - min <= Math.Max(Math.Abs(max), 1e-3) * 1e-6;
        return fromZero || flat ? Linear(Math.Min(0, min), Math.Max(0, max)) : Linear(min, max);
    }

    /// <summary>
    /// What an axis must span to show an estimate. An interval from few trials may reach below zero although the
    /// measure cannot, so its lower end is followed only to half of the value. Likewise a share's is followed
    /// only up to 100%. One too short to see adds no tick.
    /// </summary>
    public static double[] Extent(double value, double low, double high, string unit)
    {
        var top = unit == "%" && value <= 100 ? Math.Min(high, 100) : high;
        return high - value > Math.Abs(value) / 1000 ? [Math.Max(low, value / 2), value, top] : [value];
    }

    /// <summary>An axis of words, which stand at 0, 1, 2 and so on.</summary>
    public static Axis Categorical(IReadOnlyList<string> names) =>
        new(-0.5, names.Count - 0.5, false, [.. names.Select((name, index) => ((double)index, name))]);

    /// <summary>How far along the axis a value lies, from 0 to 1. One that is off the axis lies at its end.</summary>
    public float Share(double value)
    {
        value = Math.Clamp(value, Min, Max);
        return (float)(IsLogarithmic ? Math.Log(value / Min, Max / Min) : (value - Min) / (Max - Min));
    }

    public string Titled(string title) => IsLogarithmic ? $"{title}, logarithmic" : title;

    private static Axis Linear(double min, double max)
    {
        max = max - min < 1e-9 ? min + 1 : max;
        var rough = (max - min) / 8;
        var decade = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        var step = RoundSteps.Select(round => round * decade).First(round => round >= rough * 0.999);
        var (first, last) = (Math.Floor((min / step) + 1e-9), Math.Ceiling((max / step) - 1e-9));
        return Through([.. Enumerable.Range(0, (int)(last - first) + 1).Select(tick => (first + tick) * step)], false);
    }

    private static Axis Logarithmic(double min, double max)
    {
        var (first, last) = ((int)Math.Floor(Math.Log10(min)), (int)Math.Ceiling(Math.Log10(max)));
        var ticks = Enumerable.Range(first, last - first + 1)
            .SelectMany(power =>
                RoundSteps[..(max / min > 400 ? 1 : 3)].Select(round => round * Math.Pow(10, power)))
            .ToList();
        var (from, to) = (ticks.FindLastIndex(tick => tick <= min), ticks.FindIndex(tick => tick >= max));
        return Through(ticks[Math.Max(from, 0)..(to < 0 ? ticks.Count : to + 1)], true);
    }

    private static Axis Through(List<double> ticks, bool logarithmic) =>
        new(ticks[0], ticks[^1], logarithmic, [.. ticks.Select(tick => (tick, Label(tick)))]);

    private static string Label(double tick) => Math.Abs(tick) switch
    {
        0 => "0",
        >= 1e12 or < 1e-6 => $"{tick:0.###e0}",
        >= 1e6 => $"{tick / 1e6:#,0.######}M",
        _ => $"{tick:#,0.######}",
    };
}
