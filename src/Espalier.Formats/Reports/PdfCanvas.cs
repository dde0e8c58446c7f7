using OxyPlot;

namespace Espalier.Formats;

// Its successor needs Skia's native library, and the machine's fonts.
#pragma warning disable CS0618

/// <summary>
/// OxyPlot's PDF writer, with text of several lines and of the size that SVG gives it. It measures generously, since
/// a viewer may put a wider font in Helvetica's place.
/// </summary>
internal sealed class PdfCanvas(double width, double height) : PdfRenderContext(width, height, OxyColors.White)
{
    private const double PixelsInAPoint = 96.0 / 72;
    private const double LineHeight = 1.2;

    public override OxySize MeasureText(string text, string fontFamily, double fontSize, double fontWeight)
    {
        var lines = (text ?? "").Split('\n');
        return new((lines.Max(Svg.WidthOf) + 5) * fontSize / Svg.FontSize, lines.Length * fontSize * LineHeight);
    }

    public override void DrawText(
        ScreenPoint p, string text, OxyColor fill, string fontFamily, double fontSize, double fontWeight, double rotate,
        HorizontalAlignment halign, VerticalAlignment valign, OxySize? maxSize)
    {
        var lines = text.Split('\n');
        var (down, right) = (Math.Cos(double.DegreesToRadians(rotate)), -Math.Sin(double.DegreesToRadians(rotate)));
        foreach (var (index, line) in lines.Index())
        {
            var offset = (index - ((lines.Length - 1) * ((int)valign + 1) / 2.0)) * fontSize * LineHeight;
            base.DrawText(
                new ScreenPoint(p.X + (offset * right), p.Y + (offset * down)), InLatin1(line), fill, fontFamily,
                fontSize * PixelsInAPoint, fontWeight, rotate, halign, valign, maxSize: null);
        }
    }

    /// <summary>PDF's standard fonts have no other letters, so those are given by their numbers.</summary>
    private static string InLatin1(string text) =>
        string.Concat(text.EnumerateRunes().Select(rune => rune.Value <= 0xFF ? $"{rune}" : $"<{rune.Value:X4}>"));
}
