using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>The parts of a network that no link joins.</summary>
internal static class NetworkParts
{
    /// <summary>The largest comes first.</summary>
    public static List<List<NodeId>> Of(Topology topology)
    {
        List<List<NodeId>> parts = [];
        HashSet<NodeId> seen = [];
        foreach (var first in topology.Nodes.Where(seen.Add))
        {
            List<NodeId> part = [first];
            for (var next = 0; next < part.Count; next++)
            {
                part.AddRange(topology.Outgoing(part[next]).ToArray().Select(topology.To).Where(seen.Add));
            }

            parts.Add(part);
        }

        return [.. parts.OrderByDescending(part => part.Count)];
    }

    /// <summary>A file's network with only the nodes of its largest part, in their order.</summary>
    public static TopologyFile Largest(TopologyFile file)
    {
        var (whole, part) = (file.Topology, new Topology());
        var kept = Of(whole)[0].OrderBy(node => node.Index).ToList();
        var ids = kept.ToDictionary(node => node, node => part.AddNode(whole.Name(node)));
        foreach (var link in whole.Links.Where(link => ids.ContainsKey(whole.From(link))))
        {
            part.AddLink(ids[whole.From(link)], ids[whole.To(link)], whole[link]);
        }

        return new TopologyFile(part, [.. kept.Select(node => file.Labels[node.Index])])
        {
            Attributes = [.. kept.Select(node => file.Attributes[node.Index])],
        };
    }
}
