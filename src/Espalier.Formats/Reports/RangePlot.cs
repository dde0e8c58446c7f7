using OxyPlot;
using OxyPlot.Axes;

namespace Espalier.Formats;

/// <summary>
/// One row of a <see cref="RangePlot"/>: a mark, a whisker from low to high, and the figure in words.
/// </summary>
public sealed record RangeRow(string Name, Pen Pen, double Value, double Low, double High, string Text)
{
    /// <summary>The ends of a box round the mark, such as the quartiles.</summary>
    public (double From, double To)? Box { get; init; }
}

/// <summary>Several series one above the other on one axis. Rows that are not numbers are left out.</summary>
public sealed record RangePlot(string Title, string AxisTitle, IReadOnlyList<RangeRow> Rows) : Plot(Title)
{
    private const int NameLetters = 28;

    protected override double Height =>
        90 + (Drawn.Count * (16 + (14 * Drawn.Select(row => LinesOf(row.Name, NameLetters)).DefaultIfEmpty().Max())));

    /// <summary>From the foot upwards.</summary>
    private List<RangeRow> Drawn => [.. Rows.Where(row => double.IsFinite(row.Value)).Reverse()];

    protected override void Fill(PlotModel model)
    {
        var rows = Drawn;
        var across = PlotAxes.Spanning(
            AxisPosition.Bottom,
            AxisTitle,
            rows.SelectMany(row =>
                row.Box is null ? PlotAxes.Extent(row.Value, row.Low, row.High, AxisTitle) : [row.Low, row.High]),
            fromZero: true);
        model.Axes.Add(across);
        model.Axes.Add(PlotAxes.OfWords(AxisPosition.Left, "", rows.ConvertAll(row => row.Name), NameLetters));
        model.Axes.Add(PlotAxes.OfWords(AxisPosition.Right, "", rows.ConvertAll(row => row.Text), NameLetters));
        foreach (var (y, row) in rows.Index())
        {
            DataPoint At(double value) => new(Math.Clamp(value, across.Minimum, across.Maximum), y);
            if (row.High > row.Low)
            {
                model.Series.Add(row.Pen.Bar(At(row.Low), At(row.High), 1.5));
            }

            if (row.Box is var (from, to))
            {
                model.Series.Add(row.Pen.Bar(At(from), At(to), 16, opacity: 77));
            }

            var mark = row.Pen.Line(joined: false, marked: true);
            mark.Points.Add(At(row.Value));
            model.Series.Add(mark);
        }
    }
}
