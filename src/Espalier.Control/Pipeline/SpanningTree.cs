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
        var parents = Enumerable.Range(0, fabric.Switches.Count).ToArray();
        int Root(Port port)
        {
            var node = port.Switch.Node.Index;
            while (parents[node] != node)
            {
                node = parents[node] = parents[parents[node]];
            }

            return node;
        }

        List<Trunk> changed = [];
        foreach (var trunk in fabric.Trunks.OrderByDescending(trunk => trunk.Floods))
        {
            var (a, b) = (Root(trunk.A), Root(trunk.B));
            var floods = trunk.IsUp && a != b;
            parents[a] = floods ? b : a;
            if (floods != trunk.Floods)
            {
                trunk.Floods = floods;
                changed.Add(trunk);
            }
        }

        return changed;
    }
}
