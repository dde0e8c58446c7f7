using System.Numerics;

namespace Espalier.Formats;

/// <summary>A point of a curve, with the half-width of its interval and the text that the pointer reveals.</summary>
public readonly record struct PlotPoint(double X, double Y, double Margin = 0, string? Tooltip = null);

/// <summary>One series of a <see cref="LinePlot"/>. Points that are not numbers are left out.</summary>
public sealed record Curve(string Name, Pen Pen, IReadOnlyList<PlotPoint> Points)
{
    public bool Marked { get; init; } = true;

    public bool Joined { get; init; } = true;
}

/// <summary>Curves against one axis, with their intervals and a legend, as SVG.</summary>
public sealed record LinePlot(string Title, Axis X, string XTitle, string YTitle, IReadOnlyList<Curve> Curves)
{
    public const float Width = 560;

    private const float Top = 54;
    private const float Bottom = 300;
    private const float Right = Width - 24;
    private const float LegendRow = 20;

    public string ToSvg()
    {
        var y = Axis.Spanning(Curves.SelectMany(curve => curve.Points)
            .SelectMany(point => Axis.Extent(point.Y, point.Y - point.Margin, point.Y + point.Margin, YTitle)));
        var left = 20 + y.Ticks.Max(tick => Svg.WidthOf(tick.Text));
        Vector2 At(double across, double up) =>
            new(float.Lerp(left, Right, X.Share(across)), float.Lerp(Bottom, Top, y.Share(up)));

        var svg = new Svg();
        svg.Heading(new Vector2(12, 16), Title);
        svg.Text(new Vector2(12, 36), y.Titled(YTitle), colour: Palette.Muted);
        foreach (var (value, text) in y.Ticks)
        {
            svg.Line(At(X.Min, value), At(X.Max, value), value == y.Min ? Palette.Muted : Palette.Grid);
            svg.Text(At(X.Min, value) - new Vector2(8, 0), text, "end", Palette.Muted);
        }

        var letters = Math.Max(7, (int)((Right - left) / X.Ticks.Length / 7));
        foreach (var (value, text) in X.Ticks)
        {
            var foot = At(value, y.Min);
            svg.Line(foot, foot + new Vector2(0, 4), Palette.Muted);
            svg.Text(foot + new Vector2(0, 14), Svg.Shortened(text, letters), "middle", Palette.Muted);
        }

        svg.Text(new Vector2((left + Right) / 2, Bottom + 34), X.Titled(XTitle), "middle", Palette.Muted);
        foreach (var curve in Curves)
        {
            Draw(svg, curve, At);
        }

        return svg.Finish(new Vector2(Width, DrawLegend(svg)), Title);
    }

    private static void Draw(Svg svg, Curve curve, Func<double, double, Vector2> at)
    {
        var points = curve.Points.Where(point => double.IsFinite(point.Y)).OrderBy(point => point.X).ToList();
        if (curve.Joined && points.Count > 1)
        {
            curve.Pen.Trace(svg, points.Select(point => at(point.X, point.Y)));
        }

        foreach (var (x, y, margin, tooltip) in curve.Marked ? points : [])
        {
            if (margin > 0)
            {
                svg.Line(at(x, y - margin), at(x, y + margin), curve.Pen.Colour);
            }

            curve.Pen.Mark(svg, at(x, y), tooltip);
        }
    }

    /// <summary>Draws the legend under the plot, and gives the height with it.</summary>
    private float DrawLegend(Svg svg)
    {
        var at = new Vector2(12, Bottom + 60);
        foreach (var curve in Curves.Where(curve => curve.Points.Any(point => double.IsFinite(point.Y))))
        {
            var name = Svg.Shortened(curve.Name, 40);
            var width = 44 + Svg.WidthOf(name);
            at = at.X > 12 && at.X + width > Width ? new Vector2(12, at.Y + LegendRow) : at;
            curve.Pen.Trace(svg, [at, at + new Vector2(24, 0)]);
            if (curve.Marked)
            {
                curve.Pen.Mark(svg, at + new Vector2(12, 0));
            }

            svg.Text(at + new Vector2(30, 0), name);
            at.X += width;
        }

        return at.Y + LegendRow;
    }
}
