using Espalier.Core;

namespace Espalier.Formats;

/// <summary>An undirected graph: which nodes, counted from zero, are neighbours.</summary>
public sealed class AdjacencyList
{
    private readonly List<int>[] neighbours;

    public AdjacencyList(int nodes, IEnumerable<(int A, int B)> links)
    {
        neighbours = [.. Enumerable.Range(0, nodes).Select(_ => new List<int>())];

        // In order, so that the order in which links were found does not change a layout.
        foreach (var (a, b) in links.Select(link => link.A < link.B ? link : (A: link.B, B: link.A)).Distinct().Order())
        {
            neighbours[a].Add(b);
            neighbours[b].Add(a);
        }
    }

    public int NodeCount => neighbours.Length;

    public static AdjacencyList Of(Topology topology) => new(
        topology.NodeCount, topology.Links.Select(link => (topology.From(link).Index, topology.To(link).Index)));

    public IReadOnlyList<int> Neighbours(int node) => neighbours[node];

    /// <summary>The nodes of each connected part, the largest part first.</summary>
    public List<int[]> Components()
    {
        var seen = new HashSet<int>();
        var parts = new List<int[]>();
        foreach (var node in Enumerable.Range(0, NodeCount).Where(node => !seen.Contains(node)))
        {
            parts.Add([.. Reach(node).Select(reached => reached.Node)]);
            seen.UnionWith(parts[^1]);
        }

        return [.. parts.OrderByDescending(part => part.Length)];
    }

    /// <summary>Every node that can be reached from one, nearest first.</summary>
    public List<(int Node, int Hops)> Reach(int start)
    {
        HashSet<int> seen = [start];
        List<(int Node, int Hops)> reached = [(start, 0)];
        for (var next = 0; next < reached.Count; next++)
        {
            var (node, hops) = reached[next];
            reached.AddRange(neighbours[node].Where(seen.Add).Select(neighbour => (neighbour, hops + 1)));
        }

        return reached;
    }
}
