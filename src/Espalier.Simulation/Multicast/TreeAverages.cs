using Espalier.Core;
using static Espalier.Simulation.MulticastMeasures;

namespace Espalier.Simulation;

/// <summary>Weighted means of the figures of a run's trees. Only a tree that has changed is looked at again.</summary>
internal sealed class TreeAverages
{
    private readonly Dictionary<Tree, Sums> byTree;
    private readonly HashSet<Tree> changed;

    /// <summary>A hash of the path that each member had when it was last looked at.</summary>
    private readonly Dictionary<(Tree, NodeId), long> paths = [];
    private Sums now;
    private Sums weighted;
    private double worstNow;
    private (double Weight, double WithMembers, double Worst, double Delivered) totals;

    public TreeAverages(Network network, List<Tree> trees, Viewership viewership)
    {
        (byTree, changed) = (trees.ToDictionary(tree => tree, _ => default(Sums)), [.. trees]);
        network.BranchChanged += (tree, _) => changed.Add(tree);
        network.Decided += outcome => changed.Add(outcome.Tree);
        viewership.Emptied += (tree, node) =>
        {
            changed.Add(tree);
            paths.Remove((tree, node));
        };
    }

    /// <summary>How often a member has been found on another path than before.</summary>
    public int PathChanges { get; private set; }

    public IEnumerable<(Measure, double)> Figures =>
    [
        (TreeCost, weighted.Cost / totals.Weight),
        (CostPerMember, weighted.Cost / weighted.Members),
        (Delay, weighted.Ticks / weighted.Members / TimeSpan.TicksPerMillisecond),
        (WorstDelay, totals.Worst / totals.WithMembers / TimeSpan.TicksPerMillisecond),
        (Entries, weighted.Entries / totals.Weight),
        (BranchNodes, weighted.BranchNodes / totals.Weight),
        (AdmittedRate, totals.Delivered / totals.Weight),
    ];

    /// <summary>Takes the trees as they are now.</summary>
    public void Sample(double weight, Rate delivered)
    {
        foreach (var tree in changed)
        {
            var sums = Measure(tree);
            (now, byTree[tree]) = (now.Plus(byTree[tree], -1).Plus(sums, 1), sums);
        }

        worstNow = changed.Count > 0 ? byTree.Values.Max(sums => sums.Worst) : worstNow;
        changed.Clear();
        weighted = weighted.Plus(now, weight);
        totals.Weight += weight;
        totals.WithMembers += now.Members > 0 ? weight : 0;
        totals.Worst += weight * worstNow;
        totals.Delivered += weight * delivered.Megabits;
    }

    /// <summary>Null while the way from the source is being changed, and does not lead there.</summary>
    private static long? HashOfPath(Tree tree, Branch? branch)
    {
        var hash = 0L;
        for (var left = tree.Branches.Count; left > 0 && branch?.Parent is { } parent; left--)
        {
            (hash, branch) = (unchecked((hash * 1_000_003) + parent.Id.Index + 1), tree.BranchAt(parent.Neighbour));
        }

        return branch is { Parent: null } ? hash : null;
    }

    private Sums Measure(Tree tree)
    {
        var sums = new Sums { Entries = tree.Branches.Count };
        foreach (var branch in tree.Branches)
        {
            sums.BranchNodes += branch.ChildCount > 1 ? 1 : 0;
            for (var child = 0; child < branch.ChildCount; child++)
            {
                sums.Cost += tree.Network.Topology[branch.ChildIdAt(child)].Cost;
            }

            if (!branch.IsMember)
            {
                continue;
            }

            sums.Members++;
            sums.Ticks += branch.Delay.Ticks;
            sums.Worst = Math.Max(sums.Worst, branch.Delay.Ticks);
            if (HashOfPath(tree, branch) is { } hash)
            {
                PathChanges += paths.GetValueOrDefault((tree, branch.Node), hash) != hash ? 1 : 0;
                paths[(tree, branch.Node)] = hash;
            }
        }

        return sums;
    }

    /// <param name="Ticks">The members' delays, added up.</param>
    /// <param name="Worst">The longest of them, for one tree.</param>
    private record struct Sums(
        double Cost, double Members, double Ticks, double Entries, double BranchNodes, double Worst = 0)
    {
        public readonly Sums Plus(Sums other, double times) => new(
            Cost + (other.Cost * times),
            Members + (other.Members * times),
            Ticks + (other.Ticks * times),
            Entries + (other.Entries * times),
            BranchNodes + (other.BranchNodes * times));
    }
}
