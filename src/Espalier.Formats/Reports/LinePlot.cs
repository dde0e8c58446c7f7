using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;

namespace Espalier.Formats;

/// <summary>A point of a curve, with the half-width of its interval.</summary>
public readonly record struct PlotPoint(double X, double Y, double Margin = 0);

/// <summary>One series of a <see cref="LinePlot"/>. Points that are not numbers are left out.</summary>
public sealed record Curve(string Name, Pen Pen, IReadOnlyList<PlotPoint> Points)
{
    public bool Marked { get; init; } = true;
}

/// <summary>Curves against one axis, with their intervals and a legend.</summary>
public sealed record LinePlot(string Title, string XTitle, string YTitle, IReadOnlyList<Curve> Curves) : Plot(Title)
{
    private const int LegendLetters = 58;

    /// <summary>What stands at 0, 1, 2 and so on, if the axis has words. No line is drawn through them.</summary>
    public IReadOnlyList<string>? Words { get; init; }

    /// <summary>The legend and the words get the lines that they need, and the curves keep their room.</summary>
    protected override double Height => 330
        + (18 * Math.Ceiling(Curves.Sum(curve => Math.Ceiling((curve.Name.Length + 8.0) / 22)) / 3))
        + (14 * (Words?.Max(word => LinesOf(word, WordLetters)) ?? 1));

    private int WordLetters => Math.Max(4, 60 / Words!.Count);

    protected override void Fill(PlotModel model)
    {
        var points = Curves.SelectMany(curve => curve.Points).ToList();
        var across = Words is null
            ? PlotAxes.Spanning(AxisPosition.Bottom, XTitle, points.Select(point => point.X))
            : PlotAxes.OfWords(AxisPosition.Bottom, XTitle, Words, WordLetters);
        model.Axes.Add(across);
        var up = PlotAxes.Spanning(AxisPosition.Left, YTitle, points.SelectMany(
            point => PlotAxes.Extent(point.Y, point.Y - point.Margin, point.Y + point.Margin, YTitle)));
        model.Axes.Add(up);
        model.Legends.Add(new Legend
        {
            LegendPlacement = LegendPlacement.Outside,
            LegendPosition = LegendPosition.BottomLeft,
            LegendOrientation = LegendOrientation.Horizontal,
            LegendSymbolLength = 32,
            LegendItemSpacing = 16,
            LegendLineSpacing = 3,
            LegendPadding = 2,
        });

        foreach (var curve in Curves)
        {
            var shift = curve.Marked ? ShiftOf(curve, up) : 0;
            var drawn = curve.Points.Where(point => double.IsFinite(point.Y)).OrderBy(point => point.X)
                .Select(point => point with
                {
                    X = across is LogarithmicAxis
                        ? point.X * Math.Pow(across.Maximum / across.Minimum, shift)
                        : point.X + (shift * (across.Maximum - across.Minimum)),
                })
                .ToList();
            foreach (var (x, y, margin) in drawn.Where(point => point.Margin > 0))
            {
                var (low, high) = (Math.Max(y - margin, up.Minimum), Math.Min(y + margin, up.Maximum));
                model.Series.Add(curve.Pen.Bar(new(x, low), new(x, high)));
            }

            var line = curve.Pen.Line(joined: Words is null, curve.Marked);
            line.Title = drawn.Count > 0 ? Wrapped(curve.Name, LegendLetters) : null;
            line.Points.AddRange(drawn.Select(point => new DataPoint(point.X, point.Y)));
            model.Series.Add(line);
        }
    }

    /// <summary>
    /// Curves whose marks or intervals overlap at every point are set a little apart sideways, by this share of the
    /// axis.
    /// </summary>
    private double ShiftOf(Curve curve, Axis up)
    {
        bool Overlap(PlotPoint one, PlotPoint other) => one.X == other.X && Math.Abs(one.Y - other.Y) is var gap
            && (gap <= one.Margin + other.Margin
                || gap <= (up is LogarithmicAxis ? one.Y : up.Maximum - up.Minimum) / 100);
        List<Curve> tied = [curve];
        for (var next = 0; next < tied.Count; next++)
        {
            var points = tied[next].Points;
            tied.AddRange([.. Curves.Except(tied).Where(each => !each.Points.Zip(points, Overlap).Contains(false))]);
        }

        var (place, last) = (Curves.Where(tied.Contains).ToList().IndexOf(curve), tied.Count - 1);
        return last == 0 ? 0 : (place - (last / 2.0)) * Math.Min(0.015, 0.06 / last);
    }
}
