namespace Espalier.Core;

/// <summary>The working link from one switch to another. Of parallel links, the one that a path would take.</summary>
/// <param name="Free">What is not reserved yet. A link of the tree needs none of it.</param>
public readonly record struct GraphLink(NodeId From, NodeId To, LinkFigures Figures, Rate Free, bool IsOnTree)
{
    internal LinkLoad Load { get; init; }
}

/// <summary>A switch of the tree, with its delay from the source.</summary>
public readonly record struct TreeSwitch(NodeId Node, TimeSpan Delay, bool IsMember);

/// <summary>
/// A join, with a copy of the network as it was then. The lists are in the order of the switches' names, so that they
/// do not depend on the order in which a live network was discovered.
/// </summary>
public sealed class PathQuestion
{
    /// <param name="room">What counts as free on a link.</param>
    internal PathQuestion(CentralRouter router, Tree tree, NodeId member, Func<LinkId, Rate> room)
    {
        (Network, Tree) = (new NetworkCopy(router, tree, room), TreeCopy.Of(tree));
        (Asker, Seed, Member) = (router, router.Seed, member);
        (Source, Rate, Bound) = (tree.Feed.Source, tree.Feed.Rate, tree.Feed.Bound);
        Names = [.. Network.Nodes.Select(node => node.Id)];
        (Switches, Links, TreeSwitches) = (Network.Switches, Network.Links, Tree.Switches);
    }

    /// <summary>The same for all the questions of one network, and another for each network.</summary>
    public object Asker { get; }

    /// <summary>For the algorithm's random choices. It follows from the network's seed.</summary>
    public int Seed { get; }

    /// <summary>The switches' names, by <see cref="NodeId.Index"/>.</summary>
    public ImmutableArray<string> Names { get; }

    public ImmutableArray<NodeId> Switches { get; }

    public ImmutableArray<GraphLink> Links { get; }

    public ImmutableArray<TreeSwitch> TreeSwitches { get; }

    public NodeId Source { get; }

    /// <summary>The switch that joins. It is not on the tree.</summary>
    public NodeId Member { get; }

    public Rate Rate { get; }

    public DelayBound Bound { get; }

    internal NetworkCopy Network { get; }

    internal TreeCopy Tree { get; }

    /// <summary>Whether the same answers would pass the check. The measured load has no part in that.</summary>
    internal bool ShowsTheSameAs(PathQuestion other) => Rate == other.Rate
        && TreeSwitches.SequenceEqual(other.TreeSwitches)
        && Links.Select(link => link with { Load = default })
            .SequenceEqual(other.Links.Select(link => link with { Load = default }));
}
