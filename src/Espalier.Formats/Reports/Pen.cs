using System.Numerics;

namespace Espalier.Formats;

/// <summary>
/// How one series is drawn. Its shape as well as its colour sets it apart, so plots survive printing.
/// </summary>
public sealed record Pen(string Colour, string Marker, bool Dashed = false)
{
    private static readonly string[] Markers =
    [
        "m-3.5,0a3.5,3.5 0 1 0 7,0a3.5,3.5 0 1 0 -7,0",
        "m-3,-3h6v6h-6z",
        "m0,-4.5l4,7.5h-8z",
        "m0,-4.5l4.5,4.5l-4.5,4.5l-4.5,-4.5z",
        "m0,4.5l4,-7.5h-8z",
    ];

    /// <summary>For what the others are measured against.</summary>
    public static Pen Reference { get; } = new(Palette.Ink, "m-1.5,-1.5h3v3h-3z", Dashed: true);

    public static Pen OfSeries(int index) => new(Palette.OfSeries(index), Markers[index % Markers.Length]);

    public void Mark(Svg svg, Vector2 at, string? tooltip = null) =>
        svg.Shape("path", $"""d="M{Svg.At(at)}{Marker}" fill="{Colour}" """, tooltip);

    public void Trace(Svg svg, IEnumerable<Vector2> points) => svg.Shape("path",
        $"""d="M{string.Join(' ', points.Select(Svg.At))}" fill="none" stroke="{Colour}" stroke-linejoin="round" """
        + (Dashed ? """stroke-width="1.3" stroke-dasharray="5 4" """ : """stroke-width="1.8" """));
}
