using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Bridging;

/// <summary>The links that carry broadcasts.</summary>
internal sealed class SpanningTree(Graph graph, Fabric fabric)
{
    private readonly IdTable<bool> onTree = new();

    /// <summary>A link that works has left it, and none has taken its place yet.</summary>
    public bool IsCut { get; private set; }

    public bool Contains(InterSwitchLink link) => onTree[link.Index];

    /// <summary>Takes the switches' word for whether a link is on the tree.</summary>
    public void Adopt(InterSwitchLink link, bool isOnTree) => onTree[link.Index] = isOnTree;

    /// <summary>
    /// Keeps every working link that is on the tree, and adds others only to join parts that are apart. So the old tree
    /// and the new never make a loop together, whichever switch is updated first. A drained link gives way to any
    /// other, which joins only in <see cref="Mend"/>. Returns the links that changed.
    /// </summary>
    public List<InterSwitchLink> Update()
    {
        var parts = new DisjointSets(fabric.Switches.Count);
        var changed = fabric.Links.OrderBy(link => graph.IsAvoided(link.Id)).ThenByDescending(Contains)
            .Where(link => Contains(link) != (link.IsUp && parts.Join(link.A.Switch.Index, link.B.Switch.Index)))
            .ToList();
        IsCut |= changed.Exists(link => link.IsUp && Contains(link) && graph.IsAvoided(link.Id));
        changed.RemoveAll(link => IsCut && !Contains(link));
        changed.ForEach(link => onTree[link.Index] ^= true);
        return changed;
    }

    /// <summary>The switches have ceased to flood over the links that were cut out.</summary>
    public List<InterSwitchLink> Mend()
    {
        IsCut = false;
        return Update();
    }
}
