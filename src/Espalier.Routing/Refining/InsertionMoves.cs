using Espalier.Core;

namespace Espalier.Routing;

/// <summary>Adds a switch as a new fork: the least spanning tree of the tree and that switch's links into it.</summary>
internal sealed class InsertionMoves(Draft draft)
{
    private readonly Topology topology = draft.Topology;

    /// <summary>A union-find forest over the nodes that the present move has met.</summary>
    private readonly (int Move, int Leader)[] sets = new (int, int)[draft.Topology.NodeCount];
    private readonly List<(double Weight, LinkId Link, bool IsNew)> links = [];
    private int move;

    public bool TryAt(NodeId node)
    {
        links.Clear();
        draft.Effort += topology.Outgoing(node).Length;
        foreach (var link in topology.Outgoing(node))
        {
            if (draft.Contains(topology.To(link)))
            {
                links.Add((draft.Weight(link), link, true));
            }
        }

        if (links.Count < 3)
        {
            return false;
        }

        GatherLoops(node);
        draft.Effort += 8 * links.Count;
        links.Sort((a, b) => a.Weight.CompareTo(b.Weight));
        foreach (var (_, link, isNew) in links)
        {
            var (from, to) = (Leader(topology.From(link).Index), Leader(topology.To(link).Index));
            sets[from].Leader = to;
            if (isNew && from != to)
            {
                draft.Add(link);
            }
            else if (!isNew && from == to)
            {
                draft.Remove(link);
            }
        }

        foreach (var (_, link, _) in links)
        {
            draft.Trim(topology.From(link));
            draft.Trim(topology.To(link));
        }

        return draft.Conclude(whole: true);
    }

    /// <summary>Only the links between the new neighbours and the source can lie on a loop through the node.</summary>
    private void GatherLoops(NodeId node)
    {
        move++;
        sets[node.Index] = (move, node.Index);
        sets[draft.Source.Index] = (move, draft.Source.Index);
        for (var index = links.Count - 1; index >= 0; index--)
        {
            for (var at = topology.To(links[index].Link); sets[at.Index].Move != move; at = topology.To(draft.Up(at)))
            {
                sets[at.Index] = (move, at.Index);
                links.Add((draft.Weight(draft.Up(at)), draft.Up(at), false));
            }
        }
    }

    private int Leader(int node)
    {
        while (sets[node].Leader != node)
        {
            node = sets[node].Leader = sets[sets[node].Leader].Leader;
        }

        return node;
    }
}
