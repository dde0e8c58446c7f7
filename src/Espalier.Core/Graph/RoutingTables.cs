namespace Espalier.Core;

/// <summary>
/// Every node's unicast routes, computed for a destination when first asked for and kept until the topology changes.
/// Networks on one thread may share them.
/// </summary>
public sealed class RoutingTables(Topology topology)
{
    /// <summary>About 130 MB. Past it the oldest destination is dropped, so no table of all pairs builds up.</summary>
    private const int MostRoutes = 4_000_000;

    private readonly Dictionary<int, ShortestPaths> tables = [];
    private readonly Queue<int> byAge = [];
    private int version = -1;
    private (int Version, DisjointSets Sets) parts = (-1, new(0));

    public Topology Topology => topology;

    public ShortestPaths Towards(NodeId destination, Metric metric)
    {
        if (version != topology.Version)
        {
            tables.Clear();
            byAge.Clear();
            version = topology.Version;
        }

        var key = (destination.Index * 4) + (int)metric;
        if (!tables.TryGetValue(key, out var paths))
        {
            if ((long)tables.Count * topology.NodeCount > MostRoutes)
            {
                tables.Remove(byAge.Dequeue());
            }

            paths = tables[key] = new ShortestPaths(topology, destination, metric, usable: null, avoids: true);
            byAge.Enqueue(key);
        }

        return paths;
    }

    /// <summary>Whether working links lead from one node to the other.</summary>
    public bool AreConnected(NodeId one, NodeId other)
    {
        if (parts.Version != topology.Version)
        {
            parts = (topology.Version, FindParts());
        }

        return parts.Sets.AreJoined(one.Index, other.Index);
    }

    private DisjointSets FindParts()
    {
        var found = new DisjointSets(topology.NodeCount);
        foreach (var link in topology.Links.Where(topology.IsUp))
        {
            found.Join(topology.From(link).Index, topology.To(link).Index);
        }

        return found;
    }
}
