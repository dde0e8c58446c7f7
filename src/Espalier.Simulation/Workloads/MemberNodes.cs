using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>A workload's <c>members</c>: the nodes that may have viewers.</summary>
/// <param name="Listed">Empty if the scenario names none.</param>
/// <param name="AtEdge">They are the nodes with the fewest links, as a fat tree's edge switches are.</param>
internal sealed record MemberNodes(string Words, ImmutableArray<NodeId> Listed, bool AtEdge)
{
    private const string Key = "members";

    public static MemberNodes All { get; } = new("any node", [], AtEdge: false);

    public static MemberNodes Read(Section section, TopologyFile? nodes)
    {
        var names = section.Get<ImmutableArray<string>>(Key, []);
        var word = section.Node(Key) is YamlScalar && names is [var only] ? Names.Fold(only) : null;
        if (word == "edge")
        {
            return new("the nodes with the fewest links", [], AtEdge: true);
        }

        section.Check(Key, !section.Has(Key) || names.Length > 0, "takes edge, all, or a list of nodes");
        return word == "all" || nodes is null ? All : section.LookUp(
            Key, text => new MemberNodes(text, [.. names.Select(nodes.Find).Distinct()], false), isList: true) ?? All;
    }

    /// <summary>The nodes for viewers, and those from which sources are drawn.</summary>
    public (List<NodeId> Members, List<NodeId> Sources) In(Topology topology)
    {
        List<NodeId> all = [.. topology.Nodes];
        if (AtEdge)
        {
            var edge = all.GroupBy(node => topology.Outgoing(node).Length)
                .MinBy(alike => alike.Key == 0 ? int.MaxValue : alike.Key)!.ToList();
            return (edge, edge.Count > 1 ? edge : [.. all.Except(edge)]);
        }

        return Listed.IsEmpty ? (all, all) : ([.. Listed], all.Count > Listed.Length ? [.. all.Except(Listed)] : all);
    }
}
