using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>The switches of a k-ary fat tree, without its hosts.</summary>
internal static class FatTree
{
    /// <summary>
    /// Each of k pods has k/2 edge switches and k/2 aggregation switches, under (k/2)² core switches.
    /// </summary>
    public static TopologyFile Build(int k)
    {
        var (topology, half) = (new Topology(), k / 2);
        List<NodeId> Layer(char letter, int count) =>
            [.. Enumerable.Range(1, count).Select(number => topology.AddNode($"{letter}{number}"))];
        var (edge, aggregation, core) = (Layer('e', k * half), Layer('a', k * half), Layer('c', half * half));
        foreach (var (index, node) in aggregation.Index())
        {
            var (pod, place) = Math.DivRem(index, half);
            foreach (var neighbour in edge.Slice(pod * half, half).Concat(core.Slice(place * half, half)))
            {
                topology.AddLink(neighbour, node, default);
            }
        }

        return new TopologyFile(topology, [.. topology.Nodes.Select(topology.Name)]);
    }
}
