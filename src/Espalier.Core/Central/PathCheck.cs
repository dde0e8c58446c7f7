namespace Espalier.Core;

/// <summary>
/// Checks a central algorithm's path against the network as it is now, and works out the links to add to the tree.
/// </summary>
internal sealed class PathCheck
{
    /// <summary>The most switches of a path that a refusal quotes.</summary>
    private const int MostQuoted = 20;

    private readonly Tree tree;
    private readonly Topology topology;
    private readonly Func<LinkId, Rate> room;
    private readonly IReadOnlyList<string> names;
    private readonly List<LinkId> links = [];

    /// <param name="room">What counts as free on a link.</param>
    public PathCheck(Tree tree, NodeId member, IReadOnlyList<string> path, Func<LinkId, Rate> room)
    {
        (this.tree, this.room, topology, names) = (tree, room, tree.Network.Topology, path);
        Refusal = FindLinks(member) ?? ChooseNewLinks() ?? CheckRoom();
    }

    /// <summary>Null if the path can be used.</summary>
    public PathRefusal? Refusal { get; }

    /// <summary>From a switch of the tree to the member. Valid if nothing is wrong, or only room is lacking.</summary>
    public List<LinkId> NewLinks { get; private set; } = [];

    private PathRefusal? FindLinks(NodeId member)
    {
        if (names.Count == 0)
        {
            return new PathRefusal(PathFault.WrongEnds, "gave an empty path");
        }

        List<NodeId> nodes = [];
        foreach (var name in names)
        {
            if (tree.Network.Survey.Named(name) is not { } node)
            {
                return Wrong(PathFault.MissingLink, $"has a missing link: no switch is called '{name}'");
            }

            if (nodes.Contains(node))
            {
                return Wrong(PathFault.Loop, $"has a loop: it comes to {name} twice");
            }

            nodes.Add(node);
        }

        if (tree.BranchAt(nodes[0]) is null)
        {
            return Wrong(PathFault.WrongEnds, "starts neither at the source nor on the tree");
        }

        if (nodes[^1] != member)
        {
            return Wrong(PathFault.WrongEnds, $"does not end at the member, {tree.Network.Survey.NameOf(member)}");
        }

        foreach (var (from, to) in nodes.Zip(nodes.Skip(1)))
        {
            if (topology.LinkBetween(from, to, tree, room) is not { } link)
            {
                var ends = $"{tree.Network.Survey.NameOf(from)} to {tree.Network.Survey.NameOf(to)}";
                return Wrong(PathFault.MissingLink, $"has a missing link: none that works leads from {ends}");
            }

            links.Add(link);
        }

        return null;
    }

    /// <summary>
    /// The branch leaves the tree at the path's last switch on it, which moves nobody. If that is too slow, the
    /// switches that the path reaches sooner than the tree does move onto it. None of them can be above the start of
    /// the new links, since each gets a strictly lower delay, so no loop forms.
    /// </summary>
    private PathRefusal? ChooseNewLinks()
    {
        var delay = Follow(moves: false);
        delay = tree.Feed.Bound.Allows(delay) ? delay : Follow(moves: true);
        return tree.Feed.Bound.Allows(delay) ? null : Wrong(
            PathFault.TooSlow,
            $"has too much delay: {delay.InWords()} from the source, and the bound is {tree.Feed.Bound}");
    }

    /// <summary>Sets <see cref="NewLinks"/>, and gives the member's delay from the source.</summary>
    private TimeSpan Follow(bool moves)
    {
        var (first, delay) = (0, tree.BranchAt(topology.From(links[0]))!.Delay);
        foreach (var (index, link) in links.Index())
        {
            delay += topology[link].Delay;
            if (tree.BranchAt(topology.To(link)) is { } branch && (!moves || branch.Delay <= delay))
            {
                (first, delay) = (index + 1, branch.Delay);
            }
        }

        NewLinks = links[first..];
        return delay;
    }

    private PathRefusal? CheckRoom() => tree.LackOfRoom(links, room) is { } lack ? Wrong(PathFault.NoRoom, lack) : null;

    private PathRefusal Wrong(PathFault fault, string what) => new(
        fault,
        $"gave the path {string.Join(" > ", names.Take(MostQuoted))}{(names.Count > MostQuoted ? " > …" : "")}, "
        + $"which {what}");
}
