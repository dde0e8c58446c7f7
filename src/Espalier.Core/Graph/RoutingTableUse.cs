namespace Espalier.Core;

/// <summary>Gives one network's agents their routing tables, and counts the tables that they use.</summary>
internal sealed class RoutingTableUse(RoutingTables routes)
{
    private readonly HashSet<(int Destination, Metric Metric)> counted = [];

    /// <summary>A search asks for the same table at every step, so the last of each metric is cached.</summary>
    private readonly (NodeId Destination, ShortestPaths? Paths)[] latest = new (NodeId, ShortestPaths?)[3];
    private int version = -1;
    private int directions;

    public TableCost Cost { get; private set; }

    public ShortestPaths Towards(NodeId destination, Metric metric)
    {
        var topology = routes.Topology;
        if (version != topology.Version)
        {
            version = topology.Version;
            directions = 2 * topology.Links.Count(topology.IsUp);
            counted.Clear();
            Array.Clear(latest);
        }

        ref var last = ref latest[(int)metric];
        if (last.Paths is null || last.Destination != destination)
        {
            last = (destination, routes.Towards(destination, metric));
            if (counted.Add((destination.Index, metric)))
            {
                Cost = new TableCost(Cost.Tables + 1, Cost.Entries + topology.NodeCount, Cost.Messages + directions);
            }
        }

        return last.Paths;
    }
}
