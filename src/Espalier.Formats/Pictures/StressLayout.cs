using System.Numerics;

namespace Espalier.Formats;

/// <summary>
/// Moves nodes until their distances on the page match their distances in hops, by the method of Zheng, Pawar and
/// Goodman, "Graph Drawing by Stochastic Gradient Descent".
/// </summary>
internal static class StressLayout
{
    private const int Rounds = 40;

    /// <summary>Above this size, only the distances to a few pivots count, which keeps the work linear.</summary>
    private const int MaxNodesWithoutPivots = 1000;
    private const int Pivots = 40;

    /// <summary>How near two nodes may stand, as a share of a link's length.</summary>
    private const float Clearance = 0.62f;

    public static void Minimise(AdjacencyList graph, int[] part, Vector2[] positions)
    {
        var random = new Random(1);
        Array.ForEach(part, node => positions[node] = new Vector2(random.NextSingle(), random.NextSingle()));
        var pairs = PairsOf(graph, part);
        if (pairs.Length == 0)
        {
            return;
        }

        var firstStep = MathF.Pow(pairs.Max(pair => pair.Hops), 2);
        for (var round = 0; round < Rounds; round++)
        {
            var step = firstStep * MathF.Pow(0.03f / firstStep, round / (Rounds - 1f));
            random.Shuffle(pairs);
            foreach (var (a, b, hops) in pairs)
            {
                Pull(positions, a, b, hops, Math.Min(1, step / hops / hops));
            }
        }

        // A dense network has few hops to spread over, so crowded nodes are pushed apart last.
        for (var round = 0; round < Rounds * 2; round++)
        {
            foreach (var (a, b, _) in pairs)
            {
                if (Vector2.DistanceSquared(positions[a], positions[b]) < Clearance * Clearance)
                {
                    Pull(positions, a, b, Clearance, 1);
                }
            }
        }
    }

    private static (int A, int B, int Hops)[] PairsOf(AdjacencyList graph, int[] part)
    {
        if (part.Length <= MaxNodesWithoutPivots)
        {
            return [.. part.SelectMany(From).Where(pair => pair.A < pair.B)];
        }

        var links = part.SelectMany(graph.Neighbours, (a, b) => (A: a, B: b, Hops: 1)).Where(pair => pair.A < pair.B);
        return [.. links, .. part.Where((_, index) => index % (part.Length / Pivots) == 0).SelectMany(From)];

        IEnumerable<(int A, int B, int Hops)> From(int node) =>
            graph.Reach(node).Skip(1).Select(other => (node, other.Node, other.Hops));
    }

    private static void Pull(Vector2[] positions, int a, int b, float wanted, float strength)
    {
        var apart = positions[a] - positions[b];
        var length = apart.Length();
        var move = (length > 0 ? apart / length : Vector2.UnitX) * (length - wanted) / 2 * strength;
        positions[a] -= move;
        positions[b] += move;
    }
}
