namespace Espalier.Core;

/// <summary>The connected parts of a graph that only gains links (union-find). Nodes count from zero.</summary>
internal sealed class DisjointSets(int nodes)
{
    private readonly int[] leaders = [.. Enumerable.Range(0, nodes)];

    public int Count { get; private set; } = nodes;

    public bool AreJoined(int a, int b) => LeaderOf(a) == LeaderOf(b);

    /// <summary>Joins the parts of two nodes. Says whether they were apart.</summary>
    public bool Join(int a, int b)
    {
        (a, b) = (LeaderOf(a), LeaderOf(b));
        leaders[a] = b;
        Count -= a != b ? 1 : 0;
        return a != b;
    }

    private int LeaderOf(int node)
    {
        while (leaders[node] != node)
        {
            node = leaders[node] = leaders[leaders[node]];
        }

        return node;
    }
}
