namespace Espalier.Core;

/// <summary>
/// A central algorithm names switches. This finds the links between them, and whether they have room.
/// </summary>
internal static class LinkChoice
{
    /// <summary>Of parallel links: the tree's, else the fastest with room, else the fastest.</summary>
    /// <param name="tree">With none, the link with the most room is taken.</param>
    public static LinkId? LinkBetween(
        this Topology topology, NodeId from, NodeId to, Tree? tree, Func<LinkId, Rate> room)
    {
        (bool, long, TimeSpan, double) Rank(LinkId link) => (
            tree?.Carries(link) != true,
            tree is null ? -room(link).BitsPerSecond : room(link) < tree.Feed.Rate ? 1 : 0,
            topology[link].Delay,
            topology[link].Cost);

        LinkId? best = null;
        foreach (var link in topology.Outgoing(from))
        {
            if (topology.To(link) == to && (best is not { } other || Rank(link).CompareTo(Rank(other)) < 0))
            {
                best = link;
            }
        }

        return best;
    }

    /// <summary>The words for the first of the links that the stream cannot take; null if it can take all.</summary>
    public static string? LackOfRoom(this Tree tree, IEnumerable<LinkId> links, Func<LinkId, Rate> room)
    {
        var (topology, survey) = (tree.Network.Topology, tree.Network.Survey);
        return links
            .Where(link => !tree.Carries(link)
                && (room(link) < tree.Feed.Rate || tree.Network.Ledger.IsFrozenFor(link, tree.Feed)))
            .Select(link => $"has no room from {survey.NameOf(topology.From(link))} to "
                + $"{survey.NameOf(topology.To(link))}: {room(link)} is free, and {tree.Feed.Rate} is needed")
            .FirstOrDefault();
    }
}
