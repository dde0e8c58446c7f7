using System.Numerics;

namespace Espalier.Formats;

/// <summary>A network to be drawn as SVG, with one style for each node of the layout.</summary>
public sealed record NetworkPicture(Layout Layout, IReadOnlyList<NodeStyle> Nodes, IReadOnlyList<LinkStyle> Links)
{
    private const string Dashes = """stroke-dasharray="5 4" """;
    private const string Chosen = """class="chosen" """;
    private const float Radius = 7;
    private const float OverlayWidth = 3;
    private const float Edge = 20;
    private const float RowHeight = 26;
    private const int MaxLabelLength = 22;

    /// <summary>The line above the picture; null for none.</summary>
    public string? Title { get; init; }

    public IReadOnlyList<LegendEntry> Legend { get; init; } = [];

    /// <summary>
    /// The width to aim at, for a picture that is drawn again and again. Its nodes then stay in place whatever badges
    /// and spurs come and go. Null for a still picture.
    /// </summary>
    public float? LiveWidth { get; init; }

    /// <summary>An entry's sign alone, for a legend that a page sets as text.</summary>
    public static string SignOf(LegendEntry entry)
    {
        var svg = new Svg();
        DrawSign(svg, new Vector2(0, 10), entry);
        return svg.Finish(new Vector2(24, 20), "");
    }

    public string ToSvg()
    {
        var names = Nodes.Select(node => Svg.Shortened(node.Label, MaxLabelLength)).ToList();
        var labels = Nodes.Zip(names, (node, name) => node.Badge is null ? name : $"{name} · {node.Badge}").ToList();
        var widths = (LiveWidth is null ? labels : names).Select(Svg.WidthOf).DefaultIfEmpty().ToList();
        var scale = Math.Clamp(Math.Max(widths.Average() * 1.9f, (LiveWidth ?? 620) / (Layout.Size.X + 1)), 76, 150);
        var margin = new Vector2(Edge + Math.Max(widths.Max() / 2, Radius), Edge + 20);
        margin = LiveWidth is null ? margin : Vector2.Max(margin, new Vector2(LinkCurve.SpurLength + 24));
        var corner = margin + new Vector2(0, Title is null ? 0 : RowHeight);
        var points = Layout.Positions.Select(position => corner + (position * scale)).ToList();
        var size = corner + (Layout.Size * scale) + margin;
        var least = Math.Max(360, (Svg.WidthOf(Title ?? "") * 1.2f) + (2 * Edge));
        points = LiveWidth is null ? points
            : points.ConvertAll(at => at with { X = at.X + Math.Max(least - size.X, 0) / 2 });
        size.X = Math.Max(size.X, least);

        var svg = new Svg();
        if (Title is not null)
        {
            svg.Heading(new Vector2(Edge), Title);
        }

        var curves = LinkCurve.Of(Links, points);
        DrawLinks(svg, curves);
        foreach (var (node, at) in Nodes.Zip(points))
        {
            if (node.IsChosen)
            {
                svg.Shape("circle", $"""{Around(at)}fill="{Palette.Highlight}" {Chosen}""");
            }

            DrawMark(svg, at, node.Mark, node.Anchor is null ? node.Tooltip ?? node.Label : null);
        }

        DrawLabels(svg, labels, points, curves, size);
        DrawAnchors(svg, points, curves);
        size.Y = DrawLegend(svg, size);
        return svg.Finish(size, Title ?? "The network");
    }

    private static string Around(Vector2 node) => $"""cx="{node.X:0.#}" cy="{node.Y:0.#}" r="15" """;

    private static void DrawMark(Svg svg, Vector2 at, NodeMark mark, string? tooltip)
    {
        var (fill, stroke) = mark switch
        {
            NodeMark.Source => (Palette.Amber, Palette.Ink),
            NodeMark.Member => (Palette.Green, Palette.Ink),
            NodeMark.Refused => (Palette.Red, Palette.Ink),
            NodeMark.OnTree => (Palette.Paper, Palette.Blue),
            NodeMark.Down => (Palette.Grid, Palette.Red),
            _ => (Palette.Paper, Palette.Muted),
        };
        var outline = mark switch
        {
            NodeMark.Source => "m-8,-8h16v16h-16z",
            NodeMark.Refused => "m0,-9l9,9l-9,9l-9,-9z",
            NodeMark.Member => "m-7,0a7,7 0 1 0 14,0a7,7 0 1 0 -14,0",
            NodeMark.Down => "m-7,0a7,7 0 1 0 14,0a7,7 0 1 0 -14,0m2,-5l10,10m0,-10l-10,10",
            _ => "m-5,0a5,5 0 1 0 10,0a5,5 0 1 0 -10,0",
        };
        svg.Shape("path",
            $"""d="M{Svg.At(at)}{outline}" fill="{fill}" stroke="{stroke}" stroke-width="1.5" """, tooltip);
    }

    private static void DrawLine(Svg svg, LinkCurve curve, string colour, float width, string attributes = "") =>
        svg.Shape(
            "path",
            $"""{curve.Path}stroke="{colour}" stroke-width="{width:0.#}" {attributes}""",
            curve.Style.Anchor is null ? curve.Style.Tooltip : null);

    private static void DrawArrow(Svg svg, LinkCurve curve, string colour, float width)
    {
        var (tip, tail) = (curve.Middle + (curve.Along * 6), curve.Middle - (curve.Along * 5));
        var wing = curve.Across * (3.5f + (width / 2));
        svg.Shape("path", $"""d="M{Svg.At(tip)} {Svg.At(tail + wing)} {Svg.At(tail - wing)}z" fill="{colour}" """);
    }

    /// <summary>All links come first, and then what lies on them, so that no link covers a tree.</summary>
    private static void DrawLinks(Svg svg, List<LinkCurve> curves)
    {
        foreach (var curve in curves.OrderBy(
            each => (each.Style.Alarm is not null, each.Style.IsChosen, !each.Style.IsFaded, each.Style.Width)))
        {
            var link = curve.Style;
            if (link.IsChosen)
            {
                DrawLine(svg, curve, Palette.Highlight, link.Width + 16, Chosen);
            }

            if (link.Alarm is not null)
            {
                DrawLine(svg, curve, Palette.Alarm, link.Width + 6);
            }

            var look = (link.Dashed ? Dashes : "") + (link.IsFaded ? """opacity="0.35" """ : "");
            DrawLine(svg, curve, link.Colour, link.Width, look);
            if (link.Arrow)
            {
                DrawArrow(svg, curve, link.Colour, link.Width);
            }
        }

        foreach (var curve in curves.Where(each => each.Style.Beside is not null))
        {
            DrawLine(svg, curve.Shifted((curve.Style.Width / 2) + 4), curve.Style.Beside!, 2, Dashes);
        }

        foreach (var curve in curves.Where(each => each.Style.Overlay is not null))
        {
            DrawLine(svg, curve, curve.Style.Overlay!, OverlayWidth);
            DrawArrow(svg, curve, curve.Style.Overlay!, OverlayWidth);
        }
    }

    private static void DrawLabel(Svg svg, Vector2 at, string text, string colour, bool isBold) => svg.Text(
        at, text, "middle", colour,
        $"""font-weight="{(isBold ? 600 : 400)}" stroke="{Palette.Paper}" stroke-width="3" """
        + """stroke-linejoin="round" paint-order="stroke" """);

    private static void DrawSign(Svg svg, Vector2 at, LegendEntry entry)
    {
        if (entry.Mark is { } mark)
        {
            DrawMark(svg, at + new Vector2(12, 0), mark, null);
        }
        else
        {
            svg.Line(at, at + new Vector2(22, 0), entry.Colour, 3, entry.Dashed ? Dashes : "");
        }
    }

    private void DrawLabels(Svg svg, List<string> labels, List<Vector2> points, List<LinkCurve> curves, Vector2 page)
    {
        // The end of a spur counts as a node here, so that labels keep clear of it.
        var spurs = curves.FindAll(curve => curve.Style.Spur is not null);
        var placer = new LabelPlacer(
            [.. points, .. spurs.Select(spur => spur.To)],
            [
                .. Links.Where(link => link.Spur is null),
                .. spurs.Select((spur, index) => spur.Style with { To = points.Count + index }),
            ],
            page);
        foreach (var curve in curves.Where(each => each.Style.Alarm is not null))
        {
            var size = new Vector2(Svg.WidthOf(curve.Style.Alarm!) + 8, Svg.FontSize + 4);
            var corner = curve.Middle - (size / 2);
            svg.Shape("rect", $"""x="{corner.X:0.#}" y="{corner.Y:0.#}" width="{size.X:0}" height="{size.Y:0}" """
                + $"""rx="4" fill="{Palette.Alarm}" """);
            svg.Text(curve.Middle, curve.Style.Alarm!, "middle", Palette.Paper);
            placer.Avoid(curve.Middle, size);
        }

        foreach (var (index, node) in Nodes.Index().OrderByDescending(node => node.Item.Mark))
        {
            var isBold = node.Mark is not (NodeMark.Plain or NodeMark.OnTree);
            var at = placer.Place(index, Svg.WidthOf(labels[index]) * (isBold ? 1.14f : 1));
            DrawLabel(svg, at, labels[index], node.Mark == NodeMark.Plain ? Palette.Muted : Palette.Ink, isBold);
        }

        foreach (var (index, spur) in spurs.Index())
        {
            var label = Svg.Shortened(spur.Style.Spur!, MaxLabelLength);
            svg.Shape("path", $"""d="M{Svg.At(spur.To)}m-4,-4h8v8h-8z" fill="{Palette.Ink}" """);
            DrawLabel(svg, placer.Place(points.Count + index, Svg.WidthOf(label)), label, Palette.Ink, isBold: false);
        }
    }

    /// <summary>What can be clicked is unseen, wider than what is drawn, and in an order that never changes.</summary>
    private void DrawAnchors(Svg svg, List<Vector2> points, List<LinkCurve> curves)
    {
        foreach (var curve in curves.Where(each => each.Style.Anchor is not null))
        {
            var attributes = $"""{curve.Path}stroke="transparent" stroke-width="14" """;
            svg.LinkedShape(curve.Style.Anchor!, "path", attributes, curve.Style.Tooltip);
        }

        foreach (var (node, at) in Nodes.Zip(points).Where(each => each.First.Anchor is not null))
        {
            svg.LinkedShape(node.Anchor!, "circle", $"""{Around(at)}fill="transparent" """, node.Tooltip);
        }
    }

    /// <summary>Draws the legend under a picture of the given size, and gives the height with it.</summary>
    private float DrawLegend(Svg svg, Vector2 size)
    {
        var at = new Vector2(Edge, size.Y);
        foreach (var entry in Legend)
        {
            var width = 52 + Svg.WidthOf(entry.Text);
            at = at.X > Edge && at.X + width > size.X ? new Vector2(Edge, at.Y + RowHeight) : at;
            DrawSign(svg, at, entry);
            svg.Text(at + new Vector2(28, 0), entry.Text);
            at.X += width;
        }

        return Legend.Count > 0 ? at.Y + Edge : size.Y;
    }
}
