using OxyPlot;
using OxyPlot.Series;

namespace Espalier.Formats;

/// <summary>
/// How one series is drawn. Marks are hollow and differ in shape and size, and lines in their dashes. So series that
/// tie can be told apart, and plots survive printing.
/// </summary>
/// <param name="Series">It chooses the colour and the mark; -1 for what the others are measured against.</param>
/// <param name="Variant">Tells apart the curves of one series, as under several values of a key.</param>
public sealed record Pen(int Series, int Variant = 0)
{
    private static readonly (MarkerType Shape, double Size)[] Marks =
    [
        (MarkerType.Circle, 5.5), (MarkerType.Square, 3), (MarkerType.Triangle, 5), (MarkerType.Diamond, 5),
        (MarkerType.Cross, 5), (MarkerType.Plus, 6.5), (MarkerType.Circle, 2.5), (MarkerType.Square, 5.5),
        (MarkerType.Triangle, 2.5),
    ];

    private static readonly LineStyle[] Dashes =
        [LineStyle.Solid, LineStyle.LongDash, LineStyle.Dot, LineStyle.DashDot, LineStyle.LongDashDotDot];

    public static Pen Reference { get; } = new(-1);

    internal OxyColor Colour => OxyColor.Parse(Series < 0 ? Palette.Ink : Palette.OfSeries(Series));

    public static Pen OfSeries(int index) => new(index);

    /// <summary>An empty series in this style. Every other variant has its marks filled.</summary>
    internal LineSeries Line(bool joined, bool marked) => new()
    {
        Color = Colour,
        StrokeThickness = Series < 0 ? 1 : 1.5,
        LineStyle = !joined ? LineStyle.None
            : Series < 0 && Variant == 0 ? LineStyle.Dash
            : Dashes[(Math.Abs(Series) + Variant) % Dashes.Length],
        MarkerType = !marked ? MarkerType.None : Series < 0 ? MarkerType.Star : Marks[Series % Marks.Length].Shape,
        MarkerSize = (Series < 0 ? 3 : Marks[Series % Marks.Length].Size)
            * (Variant == 0 ? 1 : 0.9 - (0.1 * (Variant % 5))),
        MarkerStroke = Colour,
        MarkerStrokeThickness = 1.2,
        MarkerFill = Variant % 2 == 1 ? Colour : OxyColors.Transparent,
    };

    /// <summary>A plain stroke between two points, such as an interval.</summary>
    internal LineSeries Bar(DataPoint from, DataPoint to, double thickness = 1, byte opacity = 255) => new()
    {
        Color = OxyColor.FromAColor(opacity, Colour),
        StrokeThickness = thickness,
        Points = { from, to },
    };
}
