using System.Drawing;
using System.Numerics;

namespace Espalier.Formats;

/// <summary>Sets each label on the side of its node where it covers least. Labels placed first choose first.</summary>
internal sealed class LabelPlacer(List<Vector2> points, IReadOnlyList<LinkStyle> links, Vector2 page)
{
    private const float Height = Svg.FontSize + 2;
    private const float Gap = 11;

    /// <summary>Above this size no label can be read without zooming, and the search would be slow.</summary>
    private const int MaxNodes = 1500;

    private static readonly Vector2[] Sides =
        [new(0, 1), new(0, -1), new(1, 0), new(-1, 0), new(1, 1), new(-1, 1), new(1, -1), new(-1, -1)];

    private readonly List<RectangleF> taken = points.ConvertAll(point => Box(point, new Vector2(18)));

    private readonly ILookup<int, LinkStyle> touching =
        links.SelectMany(link => new[] { link.From, link.To }, (link, node) => (link, node))
            .ToLookup(end => end.node, end => end.link);

    /// <summary>Has the labels keep clear of something else that is written there.</summary>
    public void Avoid(Vector2 centre, Vector2 size) => taken.Add(Box(centre, size));

    /// <summary>The centre of a node's label.</summary>
    public Vector2 Place(int node, float width)
    {
        var size = new Vector2(width, Height);
        var centres = Sides.Select(side => points[node] + (side * size / 2) + (Vector2.Normalize(side) * Gap));
        var centre = points.Count > MaxNodes ? centres.First() : centres.MinBy(at => Covered(node, Box(at, size)));
        taken.Add(Box(centre, size));
        return centre;
    }

    private static RectangleF Box(Vector2 centre, Vector2 size) =>
        new(new PointF(centre - (size / 2)), new SizeF(size));

    private float Covered(int node, RectangleF box)
    {
        var crossings = touching[node]
            .Where(link => Enumerable.Range(1, 19).Any(step =>
                box.Contains(new PointF(Vector2.Lerp(points[link.From], points[link.To], step / 20f)))))
            .Sum(link => link.Width);
        var overlap = taken.Where(box.IntersectsWith).Select(other => RectangleF.Intersect(box, other))
            .Sum(shared => 50 + (shared.Width * shared.Height));
        return overlap + (10 * crossings) + (box.Left < 0 || box.Right > page.X ? 1e6f : 0);
    }
}
