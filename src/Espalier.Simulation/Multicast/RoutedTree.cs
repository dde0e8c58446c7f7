using Espalier.Core;
using Espalier.Routing;

namespace Espalier.Simulation;

/// <summary>
/// A node that was refused, and the cause that the oracle found; none, if the algorithm missed a path.
/// </summary>
internal readonly record struct RefusedMember(NodeId Node, Obstacle Obstacle)
{
    /// <summary>What a central algorithm answered.</summary>
    public PathRefusal? Answer { get; init; }
}

/// <summary>One tree, whose members have joined one at a time.</summary>
internal sealed class RoutedTree
{
    private readonly List<NodeId> admitted = [];
    private readonly List<RefusedMember> refused = [];

    /// <param name="tree">One that <see cref="NetworkExtensions.OpenWarm"/> has opened.</param>
    public RoutedTree(Tree tree, IEnumerable<NodeId> members)
    {
        Tree = tree;
        var network = tree.Network;
        var before = network.MessageTotal;
        foreach (var member in members)
        {
            Tree.Join(member);
            network.AwaitAnswers();
            if (Tree.IsMember(member))
            {
                admitted.Add(member);
            }
            else
            {
                refused.Add(new RefusedMember(member, new Oracle(Tree).ObstacleTo(member))
                {
                    Answer = CentralRouter.Of(Tree)?.LastRefusal(Tree, member),
                });
            }
        }

        Messages = network.MessageTotal - before;
        UnrefinedCost = Tree.Cost;
    }

    public Tree Tree { get; }

    public IReadOnlyList<NodeId> Admitted => admitted;

    public IReadOnlyList<RefusedMember> Refused => refused;

    /// <summary>What the agents sent from the first join on.</summary>
    public long Messages { get; }

    public double UnrefinedCost { get; }

    /// <summary>The links of the tree, depth first, each with the number of links above it.</summary>
    public IEnumerable<(LinkId Link, int Depth)> Edges
    {
        get
        {
            var open = new Stack<(Link Link, int Depth)>();
            Open(Tree.Feed.Source, 0);
            while (open.TryPop(out var next))
            {
                yield return (next.Link.Id, next.Depth);
                Open(next.Link.Neighbour, next.Depth + 1);
            }

            void Open(NodeId node, int depth)
            {
                foreach (var link in Tree.BranchAt(node)!.Children.OrderByDescending(link => link.Neighbour.Index))
                {
                    open.Push((link, depth));
                }
            }
        }
    }

    /// <summary>Replaces the tree by a cheaper one for the same members, if the refiner finds one.</summary>
    public void Refine(int seed)
    {
        if (Refiner.FindCheaper(Tree, seed: seed) is { } cheaper)
        {
            Tree.Reshape(cheaper, admitted);
        }
    }
}
