using System.CommandLine;
using Espalier.Core;
using Espalier.Formats;
using Espalier.Routing;
using Espalier.Settings;
using Espalier.Simulation;

namespace Espalier.Cli;

/// <summary>Builds one tree on a topology file, with the agents that would build it live.</summary>
internal sealed class RouteVerb : Verb
{
    private readonly Argument<string> path =
        new("TOPOLOGY") { Description = "GraphML, GML, node-link JSON, SNDlib, STP or CSV" };

    private readonly Option<string?> source = new("--source")
    {
        Description = "The source's id or label [default: the first terminal of an STP file]",
        HelpName = "A",
    };

    private readonly Option<string[]> members = new("--members")
    {
        Description = "Ids or labels in the order of joining, or all [default: the terminals of an STP file]",
        HelpName = "B,C",
    };

    private readonly Option<Rate> rate = Flags.Value<Rate>("--rate", "R", "What each link must carry, such as 6Mbps");

    private readonly Option<DelayBound> bound =
        Flags.Value<DelayBound>("--max-delay", "D", "The most delay from the source to a member, such as 30ms");

    private readonly Option<string?> algorithm = new("--algorithm")
    {
        Description = $"{string.Join(", ", Algorithms.Multicast.Select(each => each.Name))}, or a plug-in's "
            + $"[default: {Algorithms.Default.Name}]",
        HelpName = "NAME",
    };

    private readonly PluginOption plugins = new();

    private readonly Option<string?> configuration = new("--config")
    {
        Description = "Take the algorithm, its options, the headroom and the reservable share from a configuration",
        HelpName = "FILE",
    };

    private readonly Option<int?> seed = Flags.Value<int?>("--seed", "N", "The seed of random steps [default: 1]");
    private readonly Option<bool> refine = new("--refine") { Description = "Then look for a cheaper tree" };
    private readonly Option<bool> trace = new("--trace") { Description = "List the agents' messages in order" };
    private readonly Option<string?> svg = new("--svg") { Description = "Draw the tree in a file", HelpName = "FILE" };
    private readonly Option<string?> encoding = Flags.Encoding();
    private readonly Option<bool> json = Flags.Json();

    public RouteVerb()
        : base("route", "Build one tree on a topology file")
    {
        Add(path);
        Option[] options =
            [source, members, rate, bound, algorithm, plugins, configuration, seed, refine, trace, svg, encoding, json];
        Array.ForEach(options, Add);
        SetAction(Run);
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier route examples/europe.csv --source London --members Madrid,Rome,Warsaw --max-delay 15ms",
        "espalier route Geant.graphml --source 0 --members all --algorithm cfqmrp --svg tree.svg",
        "espalier route b01.stp --refine --json",
        "espalier route examples/europe.csv --source London --members all --plugin widest.py --algorithm widest",
    ];

    /// <summary>A label may hold a comma, so a value is split only if the whole of it names no node.</summary>
    private static IEnumerable<NodeId> MembersIn(string value, TopologyFile file, NodeId source) => value switch
    {
        _ when file.Knows(value) => [file.Find(value)],
        "all" => file.Topology.Nodes.Where(node => node != source),
        _ => value.Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries).Select(file.Find),
    };

    private void Run(ParseResult command)
    {
        using var added = plugins.Load(command);
        var named = command.GetValue(algorithm) is { } name
            ? algorithm.Resolve(() => AlgorithmNames.Multicast(name))
            : null;
        var diagnostics = new DiagnosticBag();
        var file = command.Read(
            command.GetRequiredValue(path), diagnostics, TopologyFile.Read, command.GetValue(encoding));
        var (root, joiners) = Ends(command, file);
        var settings = command.GetValue(configuration) is { } settingsPath
            ? command.ReadConfiguration(settingsPath)
            : new Configuration { Headroom = 0, Reservable = 1 };
        var plain = named ?? AlgorithmNames.Multicast(settings.Algorithm ?? Algorithms.Default.Name);
        var chosen = (MulticastAlgorithm)plain.AsTunedIn(settings.Tuned);

        var network = new Network(file.Topology, command.GetValue(seed) ?? 1);
        network.Survey.Nodes = file.Descriptions;
        network.Ledger.Reservable = settings.Reservable;
        var feed = new Feed(root, command.GetValue(rate) * (1 + settings.Headroom), command.GetValue(bound))
        {
            Name = "1",
        };
        var tree = network.OpenWarm([feed], chosen)[0];
        var messages = command.GetValue(trace) ? new MessageTrace(network) : null;
        var routed = new RoutedTree(tree, joiners);
        if (command.GetValue(refine))
        {
            routed.Refine(command.GetValue(seed) ?? 1);
        }

        var view = new TreeView(file, routed);
        if (command.GetValue(svg) is { } picture)
        {
            OutputFolder.ForFile(picture)
                .Write(Path.GetFileName(picture), new TreePicture(file, routed).ToSvg(view.Summary));
        }

        if (command.GetValue(json))
        {
            command.PrintJson(view.Json(messages, diagnostics.Warnings));
            return;
        }

        if (messages is not null)
        {
            command.PrintTable(messages.Table(file));
            command.Print();
        }

        view.Print(command);
    }

    private (NodeId Source, List<NodeId> Members) Ends(ParseResult command, TopologyFile file)
    {
        var root = source.Resolve(() => command.GetValue(source) is { } name ? file.Find(name)
            : file.Terminals is [var first, ..] ? first
            : throw new FormatException("say which node sends, by its id or label"));
        var joiners = members.Resolve(() => command.GetValue(members) is [_, ..] values
            ? values.SelectMany(value => MembersIn(value, file, root)).Distinct().ToList()
            : [.. file.Terminals.Where(terminal => terminal != root)]);
        return joiners.Count > 0 || file.Terminals.Length > 0 || file.Topology.NodeCount == 1
            ? (root, joiners)
            : throw new InputException("--members: say which nodes join, as in B,C, or all");
    }
}
