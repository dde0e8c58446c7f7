using Espalier.Core;
using Espalier.Formats;
using Espalier.Simulation;

namespace Espalier.Cli;

/// <summary>Draws a tree over its whole network.</summary>
internal sealed class TreePicture(TopologyFile file, RoutedTree routed)
{
    private static readonly LegendEntry[] Legend =
    [
        new("source", NodeMark.Source), new("member", NodeMark.Member), new("refused", NodeMark.Refused),
        new("tree", Colour: Palette.Blue), new("other link"),
    ];

    private readonly Topology topology = file.Topology;
    private readonly HashSet<LinkId> edges = [.. routed.Tree.Edges];
    private readonly HashSet<NodeId> refused = [.. routed.Refused.Select(refusal => refusal.Node)];

    public string ToSvg(string title) =>
        new NetworkPicture(
            Layout.Of(AdjacencyList.Of(topology)), [.. topology.Nodes.Select(StyleOf)],
            [.. topology.Links.Select(StyleOf)])
        {
            Title = title,
            Legend = [.. Legend.Where(entry => entry.Mark != NodeMark.Refused || refused.Count > 0)],
        }.ToSvg();

    private NodeStyle StyleOf(NodeId node)
    {
        var branch = routed.Tree.BranchAt(node);
        var mark = branch switch
        {
            _ when node == routed.Tree.Feed.Source => NodeMark.Source,
            _ when refused.Contains(node) => NodeMark.Refused,
            null => NodeMark.Plain,
            _ => branch.IsMember ? NodeMark.Member : NodeMark.OnTree,
        };
        var delay = branch is null ? "" : $", {branch.Delay.InWords()} from the source";
        return new NodeStyle(file.Labels[node.Index], mark, file.Describe(node) + delay)
        {
            Badge = mark == NodeMark.Member ? $"{branch!.Delay.TotalMilliseconds:0.#} ms" : null,
        };
    }

    private LinkStyle StyleOf(LinkId either)
    {
        var link = edges.Contains(either.Reverse) ? either.Reverse : either;
        var (capacity, delay, cost) = topology[link];
        var style = new LinkStyle(topology.From(link).Index, topology.To(link).Index)
        {
            Tooltip = $"{capacity}, {delay.InWords()}, cost {cost:0.###}",
        };
        return edges.Contains(link) ? style with { Colour = Palette.Blue, Width = 3, Arrow = true } : style;
    }
}
