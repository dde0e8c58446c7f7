using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Bridging;

/// <summary>The links that carry broadcasts.</summary>
internal sealed class SpanningTree(Fabric fabric)
{
    private readonly IdTable<bool> onTree = new();

    public bool Contains(InterSwitchLink link) => onTree[link.Index];

    /// <summary>Takes the switches' word for whether a link is on the tree.</summary>
    public void Adopt(InterSwitchLink link, bool isOnTree) => onTree[link.Index] = isOnTree;

    /// <summary>
    /// Keeps every working link that is on the tree, and adds others only to join parts that are apart. So the old tree
    /// and the new never make a loop together, whichever switch is updated first. Returns the links that changed.
    /// </summary>
    public List<InterSwitchLink> Update()
    {
        var parts = new DisjointSets(fabric.Switches.Count);
        List<InterSwitchLink> changed = [];
        foreach (var link in fabric.Links.OrderByDescending(Contains))
        {
            var isOnTree = link.IsUp && parts.Join(link.A.Switch.Index, link.B.Switch.Index);
            if (isOnTree != Contains(link))
            {
                onTree[link.Index] = isOnTree;
                changed.Add(link);
            }
        }

        return changed;
    }
}
