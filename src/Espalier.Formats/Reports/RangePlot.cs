using System.Numerics;

namespace Espalier.Formats;

/// <summary>
/// One row of a <see cref="RangePlot"/>: a mark, a whisker from low to high, and the figure in words.
/// </summary>
public sealed record RangeRow(string Name, Pen Pen, double Value, double Low, double High, string Text)
{
    /// <summary>The ends of a box round the mark, such as the quartiles.</summary>
    public (double From, double To)? Box { get; init; }
}

/// <summary>Several series one above the other on one axis, as SVG. Rows that are not numbers are left out.</summary>
public sealed record RangePlot(string Title, string AxisTitle, IReadOnlyList<RangeRow> Rows)
{
    private const float Top = 36;
    private const float RowHeight = 30;
    private const int MaxNameLength = 28;

    public string ToSvg()
    {
        var rows = Rows.Where(row => double.IsFinite(row.Value)).ToList();
        var axis = Axis.Spanning(
            rows.SelectMany(row =>
                row.Box is null ? Axis.Extent(row.Value, row.Low, row.High, AxisTitle) : [row.Low, row.High]),
            fromZero: true);
        var names = rows.ConvertAll(row => Svg.Shortened(row.Name, MaxNameLength));
        var left = 26 + names.Select(Svg.WidthOf).DefaultIfEmpty().Max();
        var right = LinePlot.Width - 28 - rows.Select(row => Svg.WidthOf(row.Text)).DefaultIfEmpty().Max();
        var bottom = Top + (rows.Count * RowHeight);
        Vector2 At(double value, float y) => new(float.Lerp(left, right, axis.Share(value)), y);

        var svg = new Svg();
        svg.Heading(new Vector2(12, 16), Title);
        var crowded = axis.Ticks.Sum(tick => Svg.WidthOf(tick.Text) + 12) > right - left;
        foreach (var (index, (value, text)) in axis.Ticks.Index())
        {
            svg.Line(At(value, Top), At(value, bottom), Palette.Grid);
            svg.Text(At(value, bottom + 12), crowded && index % 2 == 1 ? "" : text, "middle", Palette.Muted);
        }

        svg.Text(new Vector2((left + right) / 2, bottom + 32), axis.Titled(AxisTitle), "middle", Palette.Muted);
        foreach (var (index, row) in rows.Index())
        {
            var y = Top + ((index + 0.5f) * RowHeight);
            svg.Text(new Vector2(left - 14, y), names[index], "end");
            svg.Text(new Vector2(LinePlot.Width - 12, y), row.Text, "end", Palette.Muted);
            if (row.High > row.Low)
            {
                svg.Line(At(row.Low, y), At(row.High, y), row.Pen.Colour, 1.5f);
            }

            if (row.Box is var (from, to))
            {
                svg.Line(At(from, y), At(to, y), row.Pen.Colour, 16, """stroke-opacity="0.3" """);
            }

            row.Pen.Mark(svg, At(row.Value, y), $"{row.Name}: {row.Text}");
        }

        return svg.Finish(new Vector2(LinePlot.Width, bottom + 48), Title);
    }
}
