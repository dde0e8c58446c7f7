using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>Chooses the links that carry broadcasts.</summary>
internal static class SpanningTree
{
    /// <summary>
    /// Keeps every working link that is on the tree, and adds others only to join parts that are apart. So the old tree
    /// and the new never make a loop together, whichever switch hears first. Returns the links that changed.
    /// </summary>
    public static List<Trunk> Update(Fabric fabric)
    {
        var parts = new DisjointSets(fabric.Switches.Count);
        List<Trunk> changed = [];
        foreach (var trunk in fabric.Trunks.OrderByDescending(trunk => trunk.Floods))
        {
            var floods = trunk.IsUp && parts.Join(trunk.A.Switch.Node.Index, trunk.B.Switch.Node.Index);
            if (floods != trunk.Floods)
            {
                trunk.Floods = floods;
                changed.Add(trunk);
            }
        }

        return changed;
    }
}
