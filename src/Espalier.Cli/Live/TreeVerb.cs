using System.CommandLine;
using Espalier.Api.V1;
using Espalier.Formats;

namespace Espalier.Cli;

/// <summary>Draws each sender's tree for a group, in text.</summary>
internal sealed class TreeVerb : Verb
{
    private readonly Argument<string> group = LiveCommand.Group();

    public TreeVerb()
        : base("tree", "Show a group's live tree, with each viewer's delay, and its detours")
    {
        Add(group);
        this.SetLiveAction(RunAsync);
    }

    public override IEnumerable<string> Examples => ["espalier tree 239.1.1.1", "espalier tree News --json"];

    private static void Print(ParseResult command, Tree tree)
    {
        var name = tree.Channel == tree.Group ? tree.Group : $"{tree.Channel} ({tree.Group})";
        var held = tree.ReservedBps == 0 ? "unreserved" : $"{tree.ReservedBps.AsRate()} reserved";
        var sender = $"{tree.Sender}{tree.Vlan.SuffixIfTagged()}";
        command.Print($"{name} from {sender}, by {tree.Algorithm}: {held}, {(tree.Policed ? "" : "not ")}policed");
        command.Print(tree.Switch);
        var (edges, viewers) = (tree.Edges.ToLookup(edge => edge.From), tree.Viewers.ToLookup(viewer => viewer.Switch));
        Below(tree.Switch, "");
        foreach (var detour in tree.Detours)
        {
            command.Print($"Detour {detour.InWords()}");
        }

        void Below(string node, string indent)
        {
            var children = viewers[node].Select(viewer => (Line: Describe(viewer, tree), Next: (string?)null))
                .Concat(edges[node].Select(edge => (Line: edge.To, Next: (string?)edge.To)))
                .ToList();
            foreach (var (index, (line, next)) in children.Index())
            {
                var last = index == children.Count - 1;
                command.Print($"{indent}{(last ? "└─" : "├─")} {line}");
                if (next is not null)
                {
                    Below(next, indent + (last ? "   " : "│  "));
                }
            }
        }
    }

    private static string Describe(Viewer viewer, Tree tree) =>
        $"{(viewer.Host == "" ? "" : $"{viewer.Host} on ")}{$"port {viewer.Port}".Named(viewer.Name)}"
        + $"{(viewer.Vlan == 0 ? "" : $", VLAN {viewer.Vlan}")}: "
        + (viewer.Served ? viewer.DelayMs.AsDelay() : $"waits, {viewer.Text}")
        + (viewer.WaitMs > 0 ? $", of which up to {viewer.WaitMs.AsDelay()} behind other traffic" : "")
        + (!viewer.HasLagMs ? ""
            : $", {Math.Abs(viewer.LagMs).AsDelay()} {(viewer.LagMs < 0 ? "ahead of" : "behind")} {tree.DiverseFrom}")
        + viewer.Faults();

    private async Task<int> RunAsync(ParseResult command, ControllerConnection controller)
    {
        var asked = command.GetRequiredValue(group);
        var trees = await controller.ListAsync(
            (client, token, options) => client.ListTreesAsync(new() { Group = asked, PageToken = token }, options),
            page => (page.Trees.AsEnumerable(), page.NextPageToken));
        if (trees.Count == 0 && !command.WantsJson())
        {
            command.Print($"{asked} has no tree: nobody is sending to it, or the line-up does not have it.");
            return ExitCode.Done;
        }

        return command.ShowAll("trees", trees, () => trees.ForEach(tree => Print(command, tree)));
    }
}
