namespace Espalier.Core;

/// <summary>Checks a whole tree that a central algorithm gives against the network as it is now.</summary>
internal sealed class TreeCheck
{
    private readonly Tree tree;
    private readonly Topology topology;
    private readonly Survey survey;
    private readonly Func<LinkId, Rate> room;
    private readonly Dictionary<NodeId, LinkId> into = [];

    /// <param name="joining">A switch that the tree must reach, besides its members.</param>
    /// <param name="room">What counts as free on a link.</param>
    public TreeCheck(Tree tree, NodeId? joining, IReadOnlyList<(string From, string To)> edges, Func<LinkId, Rate> room)
    {
        (this.tree, this.room, topology, survey) = (tree, room, tree.Network.Topology, tree.Network.Survey);
        IEnumerable<NodeId> members = joining is { } member ? [member, .. tree.Members] : tree.Members;
        Refusal = FindLinks(edges) ?? Reach(members)
            ?? (tree.LackOfRoom(Links, room) is { } lack ? Wrong(PathFault.NoRoom, lack) : null);
    }

    /// <summary>Null if the tree can be used.</summary>
    public PathRefusal? Refusal { get; }

    /// <summary>
    /// The links that lead to members, parents first. Valid if nothing is wrong, or only room is lacking.
    /// </summary>
    public List<LinkId> Links { get; } = [];

    private PathRefusal? FindLinks(IReadOnlyList<(string From, string To)> edges)
    {
        var nodes = topology.Nodes.ToLookup(survey.NameOf);
        foreach (var (from, to) in edges)
        {
            if (new[] { from, to }.FirstOrDefault(name => !nodes.Contains(name)) is { } unknown)
            {
                return Wrong(PathFault.MissingLink, $"has a missing link: no switch is called '{unknown}'");
            }

            if (topology.LinkBetween(nodes[from].First(), nodes[to].First(), tree, room) is not { } link)
            {
                return Wrong(PathFault.MissingLink, $"has a missing link: none that works leads from {from} to {to}");
            }

            if (topology.To(link) == tree.Feed.Source || !into.TryAdd(topology.To(link), link))
            {
                return Wrong(PathFault.Loop, $"has a loop: it comes to {to} twice");
            }
        }

        return null;
    }

    private PathRefusal? Reach(IEnumerable<NodeId> members)
    {
        Dictionary<NodeId, TimeSpan> delays = new() { [tree.Feed.Source] = TimeSpan.Zero };
        Stack<LinkId> above = [];
        foreach (var member in members)
        {
            for (var node = member; !delays.ContainsKey(node); node = topology.From(above.Peek()))
            {
                if (!into.TryGetValue(node, out var link) || above.Count == into.Count)
                {
                    return Wrong(PathFault.WrongEnds, $"does not lead from the source to {survey.NameOf(member)}");
                }

                above.Push(link);
            }

            while (above.TryPop(out var link))
            {
                delays[topology.To(link)] = delays[topology.From(link)] + topology[link].Delay;
                Links.Add(link);
            }

            if (!tree.Feed.Bound.Allows(delays[member]))
            {
                return Wrong(PathFault.TooSlow, $"has too much delay: {delays[member].InWords()} from the source to "
                    + $"{survey.NameOf(member)}, and the bound is {tree.Feed.Bound}");
            }
        }

        return null;
    }

    private PathRefusal Wrong(PathFault fault, string what) =>
        new(fault, $"gave a tree for {TreeCopy.NameOf(tree)} which {what}");
}
