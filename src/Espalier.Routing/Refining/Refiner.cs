using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// Looks for a cheaper tree, centrally and whatever algorithm built it. It is an iterated local search: small moves
/// that keep the bound, then a perturbation of the links' costs to leave the local optimum.
/// </summary>
internal static class Refiner
{
    /// <summary>An effort that comes close to the optimum for hundreds of members, within a second.</summary>
    public const long Thorough = 40_000_000;

    /// <summary>An effort of a few milliseconds, for a controller that has other work.</summary>
    public const long Brief = 100_000;

    /// <summary>
    /// A move costs messages and can disturb viewers, so a smaller share of the cost is not worth one.
    /// </summary>
    private const double LeastGain = 0.05;

    /// <summary>The rounds without a gain after which more effort is unlikely to pay.</summary>
    private const int MaxIdleRounds = 100;

    /// <summary>The most by which a perturbation raises a link's cost, as a share of it.</summary>
    private const double MaxPerturbation = 0.6;

    /// <summary>One step of a live controller: a brief search, whose tree counts only if much cheaper.</summary>
    public static List<LinkId>? FindMuchCheaper(Tree tree, int seed) => FindCheaper(tree, Brief, seed) is { } edges
        && edges.Sum(link => tree.Network.Topology[link].Cost) <= tree.Cost * (1 - LeastGain) ? edges : null;

    /// <summary>
    /// Gives the links of a cheaper tree for the same members, for <c>Tree.Reshape</c>, or null if it finds
    /// none. Each has room or carries the tree already. The network must be quiet.
    /// </summary>
    /// <param name="effort">About how many links and switches it may look at.</param>
    public static List<LinkId>? FindCheaper(Tree tree, long effort = Thorough, int seed = 0)
    {
        var random = new Random(seed);
        var working = new WorkingTree(tree);
        var (keyPaths, insertion) = (new KeyPathMoves(working), new InsertionMoves(working));
        var nodes = working.Topology.Nodes.ToArray();
        bool Pass()
        {
            var gained = false;
            random.Shuffle(nodes);
            for (var index = 0; index < nodes.Length && working.Effort++ < effort; index++)
            {
                var node = nodes[index];
                gained |= working.Contains(node) ? keyPaths.TryAt(node) : insertion.TryAt(node);
            }

            return gained;
        }

        var (best, before) = (tree.Edges.ToList(), tree.Cost);
        var least = before;
        for (var idleRounds = 0; idleRounds < MaxIdleRounds && working.Effort < effort; idleRounds++)
        {
            while (Pass())
            {
            }

            var cost = working.Cost;
            idleRounds = WorkingTree.IsGain(cost, least) ? 0 : idleRounds;
            if (cost <= least)
            {
                (best, least) = (working.Edges(), cost);
            }

            working.Reset(best);
            working.Reweigh(() => 1 + (MaxPerturbation * random.NextDouble()));
            Pass();
            working.Reweigh(() => 1);
        }

        return WorkingTree.IsGain(least, before) ? best : null;
    }
}
