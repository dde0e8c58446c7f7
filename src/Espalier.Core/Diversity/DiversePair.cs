namespace Espalier.Core;

/// <summary>
/// Plans two trees so that, to each member of both, they share as few links as can be, and then as few switches. It
/// changes nothing. A tree whose algorithm follows the unicast routes stays as it is.
/// </summary>
internal sealed class DiversePair(Tree first, Tree second)
{
    private readonly Tree[] trees = [first, second];

    /// <summary>Whether any common member's paths have a link or a switch in common.</summary>
    public bool Overlaps => Problem(null) is var problem && problem.PenaltyOf(Present(problem)) > 0;

    /// <summary>Whether one of the trees could take these links without coming closer to the other.</summary>
    public bool StaysApart(Tree tree, IEnumerable<LinkId> edges)
    {
        var (problem, side) = (Problem(null), Array.IndexOf(trees, tree));
        var plan = Present(problem);
        var before = problem.PenaltyOf(plan);
        plan[side] = problem.Empty(side).With(edges);
        return problem.PenaltyOf(plan) <= before;
    }

    /// <summary>Looks for trees that are further apart. Where moving one tree is enough, only that one moves.</summary>
    /// <param name="ratherMove">The tree to move, if either would do.</param>
    /// <param name="newcomer">A switch that both trees are to reach, though one has been refused there.</param>
    /// <returns>The links of the first tree and of the second; null if there are none better.</returns>
    public (List<LinkId> First, List<LinkId> Second)? Improve(Tree ratherMove, NodeId? newcomer = null)
    {
        var problem = Problem(newcomer);
        var present = Present(problem);
        var (best, bestPenalty) = (present, problem.PenaltyOf(present));
        if (bestPenalty == 0 || LeastPenalties(problem, present) is not { } least)
        {
            return null;
        }

        var preferred = Array.IndexOf(trees, ratherMove);
        List<Func<TreeDraft[]?>> attempts = [];
        attempts.AddRange(new[] { preferred, 1 - preferred }.Where(CanMove)
            .Select(side => (Func<TreeDraft[]?>)(() => Regraft(problem, present, side, least))));
        if (CanMove(0) && CanMove(1))
        {
            attempts.Add(() => Complete(problem, new RedundantTrees(problem, link => UnitsOn(problem, link)).Build()));
            attempts.Add(() => new PairSearch(problem, least, bestPenalty).Run());
        }

        foreach (var attempt in attempts.TakeWhile(_ => bestPenalty > least.Values.Sum()))
        {
            if (attempt() is { } plan && problem.PenaltyOf(plan) is var penalty && penalty < bestPenalty)
            {
                (best, bestPenalty) = (plan, penalty);
            }
        }

        return best == present ? null : ([.. best[0].Edges], [.. best[1].Edges]);
    }

    private static TreeDraft[] Present(PairProblem problem) => [problem.Present(0), problem.Present(1)];

    /// <summary>How many of the two feeds a link could carry, if one is the smaller.</summary>
    private static int UnitsOn(PairProblem problem, LinkId link)
    {
        var (one, other, room) = (problem.FeedOf(0).Rate, problem.FeedOf(1).Rate, problem.RoomOn(link));
        return one + other <= room ? 2 : one <= room || other <= room ? 1 : 0;
    }

    /// <summary>The best that each common member could get if it were the only one; null if one gets nothing.</summary>
    private static Dictionary<NodeId, long>? LeastPenalties(PairProblem problem, TreeDraft[] present)
    {
        (NodeId, TimeSpan)[] sources = [(problem.FeedOf(0).Source, default), (problem.FeedOf(1).Source, default)];
        Dictionary<NodeId, long> least = [];
        foreach (var member in problem.Common)
        {
            if (present.All(tree => tree.Reaches(member)) && problem.PenaltyAt(member, present) == 0)
            {
                least[member] = 0;
            }
            else if (new PathPairFlow(problem.Topology, sources, link => UnitsOn(problem, link)).To(member)
                is [var one, var other])
            {
                least[member] = Overlap.Of(problem.Topology, one.Links, other.Links).Penalty;
            }
            else
            {
                return null;
            }
        }

        return least;
    }

    /// <summary>Keeps one tree's branches to the members that could do no better, and finds the rest anew.</summary>
    private static TreeDraft[]? Regraft(
        PairProblem problem, TreeDraft[] present, int side, Dictionary<NodeId, long> least)
    {
        TreeDraft[] plan = [present[0].Towards(problem.MembersOf(0)), present[1].Towards(problem.MembersOf(1))];
        plan[side] = present[side].Towards(
            problem.Common.Where(member => problem.PenaltyAt(member, present) <= least[member]));
        return Complete(problem, plan);
    }

    /// <summary>Adds a branch to each member that has none, as far as it can be from the other tree's.</summary>
    private static TreeDraft[]? Complete(PairProblem problem, TreeDraft[]? plan)
    {
        var topology = problem.Topology;
        for (var side = 0; plan is not null && side < plan.Length; side++)
        {
            var tree = plan[side];
            foreach (var member in problem.Common.Union(problem.MembersOf(side)).Where(node => !tree.Reaches(node)))
            {
                var other = problem.Common.Contains(member) ? plan[1 - side].PathTo(member) : [];
                double? WeightOf(LinkId link) =>
                    !tree.Uses(link) && (tree.Reaches(topology.To(link)) || !problem.Fits(link, side, plan))
                        ? null
                        : topology.DelayWeightOf(link)
                            + (other.Contains(link) || other.Contains(link.Reverse) ? 1e13 : 0)
                            + (other.Exists(taken => topology.From(taken) == topology.To(link)) ? 1e10 : 0);
                tree.With(WeightedPath.Find(topology, problem.FeedOf(side).Source, member, WeightOf) ?? []);
            }
        }

        return plan;
    }

    private bool CanMove(int side) => !trees[side].Algorithm.FollowsRoutes;

    private PairProblem Problem(NodeId? newcomer) => new(trees, Array.ConvertAll(
        trees, tree => tree.Members.Union(newcomer is { } node ? [node] : []).OrderBy(each => each.Index).ToList()));
}
