using System.CommandLine;
using Espalier.Core;
using Espalier.Formats;
using Espalier.Simulation;

namespace Espalier.Cli;

/// <summary>What <c>route</c> says of a tree, as text or JSON.</summary>
internal sealed class TreeView(TopologyFile file, RoutedTree routed)
{
    /// <summary>A node below this depth stands no further right, and gives its depth as a number.</summary>
    private const int DeepestIndent = 40;

    private readonly Tree tree = routed.Tree;
    private readonly Topology topology = file.Topology;

    public string Summary =>
        $"{tree.Algorithm.Name}: {routed.Admitted.Count} of {routed.Admitted.Count + routed.Refused.Count} admitted, "
        + $"cost {tree.Cost:0.###}"
        + (routed.UnrefinedCost > tree.Cost ? $" (refined from {routed.UnrefinedCost:0.###})" : "")
        + $", {routed.Messages} {(routed.Messages == 1 ? "message" : "messages")}";

    public Dictionary<string, object> Json(MessageTrace? trace, ImmutableArray<Diagnostic> warnings)
    {
        Dictionary<string, object> fields = new()
        {
            ["edges"] = routed.Edges.Select(edge =>
                new[] { topology.Name(topology.From(edge.Link)), topology.Name(topology.To(edge.Link)) }),
            ["cost"] = Math.Round(tree.Cost, 9),
            ["admitted"] = routed.Admitted.Select(topology.Name),
            ["refused"] = routed.Refused.Select(refusal => topology.Name(refusal.Node)),
            ["messages"] = routed.Messages,
            ["algorithm"] = tree.Algorithm.Name,
            ["source"] = topology.Name(tree.Feed.Source),
            ["unrefined_cost"] = Math.Round(routed.UnrefinedCost, 9),
            ["delays_ms"] = routed.Admitted.ToDictionary(topology.Name, node => DelayTo(node).TotalMilliseconds),
            ["reasons"] = routed.Refused.ToDictionary(
                refusal => topology.Name(refusal.Node),
                refusal => refusal.Obstacle == Obstacle.None ? "missed" : Values.KeyOf($"{refusal.Obstacle}")),
            ["warnings"] = warnings,
        };
        if (tree.Algorithm is CentralAlgorithm)
        {
            fields["answers"] = routed.Refused.ToDictionary(
                refusal => topology.Name(refusal.Node),
                refusal => new { Fault = Values.KeyOf($"{refusal.Answer!.Fault}"), refusal.Answer.Text });
        }

        if (trace is not null)
        {
            fields["trace"] = trace.Json;
        }

        return fields;
    }

    public void Print(ParseResult command)
    {
        command.PrintTable(Rows());
        command.Print();
        foreach (var refusal in routed.Refused)
        {
            command.Print($"Refused {file.Describe(refusal.Node)}: {Why(refusal)}"
                + (refusal is { Obstacle: not Obstacle.None, Answer: { Fault: not PathFault.Declined } answer }
                    ? $"; {tree.Algorithm.Name} {answer.Text}"
                    : ""));
        }

        command.Print(Summary);
    }

    private TimeSpan DelayTo(NodeId node) => tree.BranchAt(node)!.Delay;

    private IEnumerable<string[]> Rows()
    {
        yield return [file.Describe(tree.Feed.Source), "", "source"];
        var indents = new string[DeepestIndent + 1];
        foreach (var (link, depth) in routed.Edges)
        {
            var node = topology.To(link);
            var siblings = tree.BranchAt(topology.From(link))!.Children;
            var last = siblings.Max(sibling => sibling.Neighbour.Index) == node.Index;
            var place = depth < DeepestIndent ? $"{indents[depth]}{(last ? '└' : '├')}" : $"{indents[^1]}[{depth + 1}]";
            if (depth < DeepestIndent)
            {
                indents[depth + 1] = indents[depth] + (last ? "  " : "│ ");
            }

            var name = $"{place} {file.Describe(node)}";
            yield return [name, DelayTo(node).InWords(), tree.IsMember(node) ? "member" : ""];
        }
    }

    private string Why(RefusedMember refusal) => refusal.Obstacle switch
    {
        Obstacle.Unreachable => "no links lead there from the source",
        Obstacle.Delay => "the fastest path takes "
            + $"{new Oracle(tree).Fastest.DistanceTo(refusal.Node)!.Value.Delay.InWords()}, "
            + $"and the bound is {tree.Feed.Bound}",
        Obstacle.Bandwidth =>
            $"no path {(tree.Feed.Bound.Limit is null ? "" : "within the bound ")}has room for {tree.Feed.Rate}",
        _ => $"a path exists, but {tree.Algorithm.Name} {refusal.Answer?.Text ?? "did not find it"}",
    };
}
