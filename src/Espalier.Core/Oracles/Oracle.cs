namespace Espalier.Core;

/// <summary>What keeps a node from joining a tree.</summary>
internal enum Obstacle
{
    /// <summary>Nothing: a path with room meets the bound.</summary>
    None,

    /// <summary>No working links lead from the source.</summary>
    Unreachable,

    /// <summary>Even the fastest path, full or not, is over the bound.</summary>
    Delay,

    /// <summary>Every path that meets the bound has a full link.</summary>
    Bandwidth,
}

/// <summary>
/// The reference for admission: one least-delay search, with full knowledge, over the links that have room or carry
/// the tree. It describes the network as it is when first asked.
/// </summary>
internal sealed class Oracle(Tree tree)
{
    /// <summary>The fastest paths from the source over usable links.</summary>
    public ShortestPaths Usable => field ??= new ShortestPaths(
        tree.Network.Topology, tree.Feed.Source, Metric.Delay, link => tree.Network.Ledger.Fits(link, tree.Feed));

    /// <summary>The fastest paths from the source, full or not.</summary>
    public ShortestPaths Fastest => tree.Network.Routes.Towards(tree.Feed.Source, Metric.Delay);

    public bool Admits(NodeId member) => ObstacleTo(member) == Obstacle.None;

    public Obstacle ObstacleTo(NodeId member)
    {
        var bound = tree.Feed.Bound;
        if (Fastest.DistanceTo(member) is not { } fastest)
        {
            return Obstacle.Unreachable;
        }

        if (!bound.Allows(fastest.Delay))
        {
            return Obstacle.Delay;
        }

        return Usable.DistanceTo(member) is { } best && bound.Allows(best.Delay) ? Obstacle.None : Obstacle.Bandwidth;
    }
}
