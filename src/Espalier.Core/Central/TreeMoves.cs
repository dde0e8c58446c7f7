namespace Espalier.Core;

/// <summary>Checks the trees that a central algorithm wants in place of its own.</summary>
internal static class TreeMoves
{
    /// <summary>
    /// Offers each move that passes the check. One that lacks room is tried again after the others, which may free it.
    /// </summary>
    /// <param name="view">What the algorithm was shown.</param>
    /// <returns>What is wrong with the rest.</returns>
    public static List<PathRefusal> Offer(NetworkCopy view, MoveAnswer answer, Action<Tree, List<LinkId>> move)
    {
        var shown = view.Trees.ToLookup(tree => tree.Stream);
        List<PathRefusal> refusals =
        [
            .. answer.Moves.Where(each => !shown.Contains(each.Stream))
                .Select(each => new PathRefusal(PathFault.Failed, $"would move '{each.Stream}', which is no stream")),
        ];

        // A tree that has changed while the algorithm worked is left for the next time.
        var open = answer.Moves
            .SelectMany(each => shown[each.Stream].Take(1), (each, was) => (Was: was, Edges: each.Tree))
            .Where(each => !each.Was.Feed.HasEnded
                && each.Was.Switches.SequenceEqual(TreeCopy.Of(each.Was.Feed.Tree).Switches))
            .Select(each => (each.Was.Feed.Tree, each.Edges, Refusal: (PathRefusal?)null))
            .ToList();
        for (var before = int.MaxValue; open.Count < before;)
        {
            before = open.Count;
            open = open.ConvertAll(each => each with { Refusal = TryMove(each.Tree, each.Edges, move) });
            refusals.AddRange(open.Select(each => each.Refusal).OfType<PathRefusal>()
                .Where(refusal => refusal.Fault != PathFault.NoRoom));
            open.RemoveAll(each => each.Refusal?.Fault != PathFault.NoRoom);
        }

        return [.. refusals, .. open.Select(each => each.Refusal!)];
    }

    private static PathRefusal? TryMove(
        Tree tree, IReadOnlyList<(string From, string To)> edges, Action<Tree, List<LinkId>> move)
    {
        var check = new TreeCheck(tree, joining: null, edges, tree.Network.Ledger.Free);
        if (check.Refusal is null && !check.Links.TrueForAll(tree.Carries))
        {
            move(tree, check.Links);
        }

        return check.Refusal;
    }
}
