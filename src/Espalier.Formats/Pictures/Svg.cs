using System.Numerics;
using System.Text;
using System.Xml.Linq;

namespace Espalier.Formats;

/// <summary>
/// Writes SVG as text. It measures no font and uses no style sheet, so it gives the same bytes on every machine,
/// and passes a strict content security policy. Text is escaped here; attributes are the caller's own.
/// </summary>
public sealed class Svg
{
    public const float FontSize = 12;

    private readonly StringBuilder body = new();

    /// <summary>A generous guess at the width of text, since the viewer chooses the font.</summary>
    public static float WidthOf(string text) =>
        text.Printable().Sum(letter => letter >= '\u2e80' ? 1 : char.IsUpper(letter) ? 0.7f : 0.56f) * FontSize;

    public static string Shortened(string text, int letters) =>
        text.EnumerateRunes().Skip(letters).Any() ? string.Concat(text.EnumerateRunes().Take(letters - 1)) + "…" : text;

    public static string At(Vector2 point) => $"{point.X:0.#},{point.Y:0.#}";

    /// <summary>Puts finished pictures one above the other.</summary>
    public static string Stacked(string title, params string[] pictures)
    {
        var (svg, size) = (new Svg(), Vector2.Zero);
        foreach (var picture in pictures)
        {
            var root = XElement.Parse(picture);
            svg.body.Append($"<g transform=\"translate(0 {size.Y:0})\">\n{picture}</g>\n");
            size = new(Math.Max(size.X, (float)root.Attribute("width")!), size.Y + (float)root.Attribute("height")!);
        }

        return svg.Finish(size, title);
    }

    /// <summary>Adds a shape, with text that appears when the pointer rests on it.</summary>
    public void Shape(string element, string attributes, string? tooltip = null) => body.Append(tooltip is null
        ? $"<{element} {attributes}/>\n"
        : $"<{element} {attributes}><title>{tooltip.AsMarkup()}</title></{element}>\n");

    /// <summary>Adds a shape as a hyperlink for the pointer. A page has to give the keyboard another way.</summary>
    public void LinkedShape(Anchor anchor, string element, string attributes, string? tooltip)
    {
        body.Append($"""<a id="{anchor.Id.AsMarkup()}" href="{anchor.Address.AsMarkup()}" tabindex="-1">""");
        Shape(element, attributes, tooltip);
        body.Append("</a>");
    }

    public void Line(Vector2 from, Vector2 to, string colour, float width = 1, string attributes = "") =>
        Shape("path", $"""d="M{At(from)} {At(to)}" stroke="{colour}" stroke-width="{width}" {attributes}""");

    /// <summary>Adds text, centred vertically on a point. The anchor is start, middle or end.</summary>
    public void Text(
        Vector2 at, string text, string anchor = "start", string colour = Palette.Ink, string attributes = "") =>
        body.Append($"""<text x="{at.X:0.#}" y="{at.Y + (FontSize * 0.35):0.#}" text-anchor="{anchor}" """)
            .Append($"""fill="{colour}" {attributes}>{text.AsMarkup()}</text>""").Append('\n');

    public void Heading(Vector2 at, string text) => Text(at, text, attributes: """font-size="14" font-weight="600" """);

    public string Finish(Vector2 size, string title) => $"""
        <svg xmlns="http://www.w3.org/2000/svg" role="img" width="{size.X:0}" height="{size.Y:0}"
         viewBox="0 0 {size.X:0} {size.Y:0}" font-family="system-ui, sans-serif" font-size="{FontSize}"
         aria-label="{title.AsMarkup()}">
        <rect width="100%" height="100%" fill="{Palette.Paper}"/>
        {body}</svg>

        """;
}
