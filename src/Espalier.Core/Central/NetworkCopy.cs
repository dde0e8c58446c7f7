namespace Espalier.Core;

/// <summary>A copy of one stream's tree.</summary>
/// <param name="Stream">The stream's name.</param>
internal sealed record TreeCopy(
    string Stream, Feed Feed, Rate Rate, int Priority, ImmutableArray<TreeSwitch> Switches,
    ImmutableArray<GraphLink> Links)
{
    public static TreeCopy Of(Tree tree)
    {
        var (feed, topology, survey) = (tree.Feed, tree.Network.Topology, tree.Network.Survey);
        var branches = tree.Branches.OrderBy(branch => survey.NameOf(branch.Node), NetworkCopy.NameOrder).ToList();
        return new(
            NameOf(tree),
            feed,
            feed.Rate,
            feed.Priority ?? 0,
            [.. branches.Select(branch => new TreeSwitch(branch.Node, branch.Delay, branch.IsMember))],
            [
                .. from branch in branches
                   from link in branch.Children.OrderBy(link => survey.NameOf(link.Neighbour), NetworkCopy.NameOrder)
                   select new GraphLink(
                       link.Owner, link.Neighbour, topology[link.Id], tree.Network.Ledger.Free(link.Id), true)
                   {
                       Load = survey.LoadOf(link.Id),
                   },
            ]);
    }

    public static string NameOf(Tree tree) =>
        tree.Feed.Name ?? $"{tree.Feed.Owner ?? tree.Feed} from {tree.Feed.Sender}";
}

/// <summary>
/// A copy of the network, for a central algorithm to read on another thread. Its lists are in the order of the
/// switches' names, so that they do not depend on the order in which a live network was discovered.
/// </summary>
internal sealed class NetworkCopy
{
    /// <param name="joined">The tree for which the choice among parallel links is made, if any.</param>
    /// <param name="room">What counts as free on a link.</param>
    public NetworkCopy(CentralRouter router, Tree? joined, Func<LinkId, Rate> room)
    {
        var network = router.Network;
        var topology = network.Topology;
        (Asker, Time) = (router, network.Now - network.Survey.Zero);
        Nodes = [.. topology.Nodes.Select(network.Survey.Describe)];
        Switches = [.. topology.Nodes.OrderBy(node => Nodes[node.Index].Id, NameOrder)];
        Trees = router.Algorithm.SeesAllTrees ? [.. router.Trees.Select(TreeCopy.Of)] : [];
        Entries = new int[topology.NodeCount];
        foreach (var branch in network.Trees.SelectMany(tree => tree.Branches))
        {
            Entries[branch.Node.Index]++;
        }

        var links = ImmutableArray.CreateBuilder<GraphLink>();
        foreach (var from in Switches)
        {
            var neighbours = topology.Outgoing(from).ToArray().Select(topology.To).Distinct();
            foreach (var to in neighbours.OrderBy(node => Nodes[node.Index].Id, NameOrder))
            {
                var link = topology.LinkBetween(from, to, joined, room)!.Value;
                links.Add(new GraphLink(from, to, topology[link], room(link), joined?.Carries(link) == true)
                {
                    Load = network.Survey.LoadOf(link),
                });
            }
        }

        Links = links.DrainToImmutable();
    }

    /// <summary>The shorter name first, so that s2 comes before s10.</summary>
    public static Comparer<string> NameOrder { get; } = Comparer<string>.Create(
        (x, y) => x.Length != y.Length ? x.Length - y.Length : string.CompareOrdinal(x, y));

    public CentralRouter Asker { get; }

    public TimeSpan Time { get; }

    /// <summary>By <see cref="NodeId.Index"/>.</summary>
    public ImmutableArray<NodeDescription> Nodes { get; }

    /// <summary>The streams that have an entry in each switch's table, by <see cref="NodeId.Index"/>.</summary>
    public int[] Entries { get; }

    public ImmutableArray<NodeId> Switches { get; }

    public ImmutableArray<GraphLink> Links { get; }

    /// <summary>The algorithm's own trees, if it looks at them.</summary>
    public ImmutableArray<TreeCopy> Trees { get; }
}
