using OxyPlot;
using OxyPlot.Axes;

namespace Espalier.Formats;

/// <summary>Chooses what one side of a plot spans.</summary>
internal static class PlotAxes
{
    /// <summary>Values further apart than this factor would crowd at the foot of a linear axis.</summary>
    private const double WidestLinearSpread = 30;

    private const double Padding = 0.05;

    /// <summary>An axis that is logarithmic if the values differ by orders of magnitude.</summary>
    public static Axis Spanning(AxisPosition side, string title, IEnumerable<double> values, bool fromZero = false)
    {
        var finite = values.Where(double.IsFinite).DefaultIfEmpty().ToList();
        var (min, max) = (finite.Min(), finite.Max());
        Axis axis;
        if (min > 0 && max > min * WidestLinearSpread)
        {
            var margin = Math.Pow(max / min, Padding);
            axis = new LogarithmicAxis { Minimum = min / margin, Maximum = max * margin };
            title += ", logarithmic";
        }
        else
        {
            // Values that differ only by rounding give no range to divide.
            if (fromZero || max - min <= Math.Max(Math.Abs(max), 1e-3) * 1e-6)
            {
                (min, max) = (Math.Min(0, min), Math.Max(0, max));
                max = max - min < 1e-9 ? min + 1 : max;
            }

            var margin = (max - min) * Padding;
            axis = new LinearAxis { Minimum = min - margin, Maximum = max + margin, MinorTickSize = 0 };
        }

        (axis.Position, axis.LabelFormatter) = (side, Label);
        axis.Title = Plot.Wrapped(title, side == AxisPosition.Left ? 42 : 70);
        (axis.MajorGridlineStyle, axis.MajorGridlineColor) = (LineStyle.Solid, OxyColor.Parse(Palette.Grid));
        (axis.IntervalLength, axis.AxisTitleDistance) = (side == AxisPosition.Left ? 36 : 60, 8);
        return axis;
    }

    /// <summary>An axis of words, which stand at 0, 1, 2 and so on. None is cut short.</summary>
    /// <param name="letters">The most on one line of a label.</param>
    public static Axis OfWords(AxisPosition side, string title, IReadOnlyList<string> words, int letters) =>
        new LinearAxis
        {
            Position = side,
            Title = title == "" ? null : Plot.Wrapped(title, 70),
            Minimum = -0.5,
            Maximum = Math.Max(words.Count, 1) - 0.5,
            AxisTitleDistance = 8,
            MajorStep = 1,
            MinorStep = 1,
            LabelFormatter = at => Plot.Wrapped(words.ElementAtOrDefault((int)Math.Round(at)) ?? "", letters),
        };

    /// <summary>
    /// What an axis must span to show an estimate. An interval from few trials may reach below zero although the
    /// measure cannot, so its lower end is followed only to half of the value. Likewise a share's is followed
    /// only up to 100%. One too short to see adds nothing.
    /// </summary>
    public static double[] Extent(double value, double low, double high, string title)
    {
        var top = title.TrimEnd(')').EndsWith('%') && value <= 100 ? Math.Min(high, 100) : high;
        return high - value > Math.Abs(value) / 1000 ? [Math.Max(low, value / 2), value, top] : [value];
    }

    private static string Label(double tick) => Math.Abs(tick) switch
    {
        < 1e-12 => "0",
        >= 1e12 or < 1e-6 => $"{tick:0.###e0}",
        >= 1e6 => $"{tick / 1e6:#,0.######}M",
        _ => $"{tick:#,0.######}",
    };
}
