using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>The tree that the oracle would build: each member by the fastest path with room, and no messages.</summary>
/// <param name="empty">A tree that no agent will grow. Only its feed and its network's ledger are used.</param>
internal sealed class OracleTree(Tree empty)
{
    private readonly Topology topology = empty.Network.Topology;
    private readonly Ledger ledger = empty.Network.Ledger;
    private readonly Dictionary<NodeId, LinkId> into = [];
    private readonly Dictionary<NodeId, int> children = [];

    public HashSet<NodeId> Members { get; } = [];

    public double Cost => into.Values.Sum(link => topology[link].Cost);

    public bool TryJoin(NodeId member)
    {
        // The fastest path is known already, and a search is needed only if it has a full link.
        var oracle = new Oracle(empty);
        var paths = oracle.Fastest.PathTo(member).TrueForAll(link => ledger.Fits(link, empty.Feed))
            ? oracle.Fastest
            : oracle.Usable;
        if (paths.DistanceTo(member) is not { } distance || !empty.Feed.Bound.Allows(distance.Delay))
        {
            return false;
        }

        Members.Add(member);
        List<NodeId> oldParents = [];
        foreach (var link in paths.PathTo(member))
        {
            ledger.TryClaim(link, empty.Feed);
            children[topology.From(link)] = children.GetValueOrDefault(topology.From(link)) + 1;
            if (Detach(topology.To(link)) is { } parent)
            {
                oldParents.Add(parent);
            }

            into[topology.To(link)] = link;
        }

        oldParents.ForEach(Prune);
        return true;
    }

    public void Leave(NodeId member)
    {
        Members.Remove(member);
        Prune(member);
    }

    public TimeSpan DelayTo(NodeId node)
    {
        var delay = TimeSpan.Zero;
        for (; into.TryGetValue(node, out var link); node = topology.From(link))
        {
            delay += topology[link].Delay;
        }

        return delay;
    }

    private void Prune(NodeId node)
    {
        while (!Members.Contains(node) && children.GetValueOrDefault(node) == 0 && Detach(node) is { } parent)
        {
            node = parent;
        }
    }

    /// <summary>Frees the link into a node, and gives the parent that it had.</summary>
    private NodeId? Detach(NodeId node)
    {
        if (!into.Remove(node, out var link))
        {
            return null;
        }

        ledger.Release(link, empty.Feed);
        children[topology.From(link)]--;
        return topology.From(link);
    }
}
