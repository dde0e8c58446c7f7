using System.Numerics;

namespace Espalier.Formats;

/// <summary>
/// Where each node stands, in units of about one link's length, between the origin and <see cref="Size"/>. The same
/// shape always gives the same layout, so a live map can keep one until its links change.
/// </summary>
public sealed record Layout(ImmutableArray<Vector2> Positions, Vector2 Size)
{
    /// <summary>Lays out each connected part alone, then sets the parts in rows, the largest first.</summary>
    public static Layout Of(AdjacencyList graph)
    {
        var positions = new Vector2[graph.NodeCount];
        var parts = graph.Components().ConvertAll(part => (Nodes: part, Size: Place(graph, part, positions)));
        var area = parts.Sum(part => (part.Size.X + 1) * (part.Size.Y + 1));
        var width = Math.Max(parts.FirstOrDefault().Size.X, MathF.Sqrt(area * 1.6f));
        var (corner, size) = (Vector2.Zero, Vector2.Zero);
        foreach (var part in parts)
        {
            if (corner.X > 0 && corner.X + part.Size.X > width)
            {
                corner = new Vector2(0, size.Y + 1);
            }

            Array.ForEach(part.Nodes, node => positions[node] += corner);
            size = Vector2.Max(size, corner + part.Size);
            corner.X += part.Size.X + 1;
        }

        return new Layout([.. positions], size);
    }

    /// <summary>Places one part with its long axis level and its corner at the origin, and gives its size.</summary>
    private static Vector2 Place(AdjacencyList graph, int[] part, Vector2[] positions)
    {
        StressLayout.Minimise(graph, part, positions);
        var centre = part.Aggregate(Vector2.Zero, (sum, node) => sum + positions[node]) / part.Length;
        var offsets = Array.ConvertAll(part, node => positions[node] - centre);
        var tilt = MathF.Atan2(
            offsets.Sum(at => 2 * at.X * at.Y), offsets.Sum(at => (at.X * at.X) - (at.Y * at.Y))) / 2;
        var turned = Array.ConvertAll(offsets, at => Vector2.Transform(at, Matrix3x2.CreateRotation(-tilt)));
        var min = turned.Aggregate(Vector2.Min);
        foreach (var (node, at) in part.Zip(turned))
        {
            positions[node] = at - min;
        }

        return turned.Aggregate(Vector2.Max) - min;
    }
}
