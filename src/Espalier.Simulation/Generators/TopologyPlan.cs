using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>A scenario's <c>topology</c>: a file or a generator, and figures to draw for its links.</summary>
public sealed record TopologyPlan
{
    public Waxman Waxman { get; init; } = new();

    /// <summary>The network to use in place of generated ones.</summary>
    public TopologyFile? File { get; init; }

    /// <summary>In ms. Like the cost and the capacity, it is null where a file's own figures hold.</summary>
    public Uniform? Delay { get; init; } = new(1, 50);

    /// <summary>The delay of each link's other direction; null where it is the same.</summary>
    public Uniform? ReverseDelay { get; init; }

    public Uniform? Cost { get; init; } = new(1, 50);

    /// <summary>In Mbit/s.</summary>
    public Uniform? Capacity { get; init; } = new(1000);

    public int NodeCount => File?.Topology.NodeCount ?? Waxman.Nodes;

    /// <summary>Whether each trial has a network of its own.</summary>
    public bool IsRandom { get; private init; } = true;

    /// <summary>What names of nodes are looked up in; null if the topology's file could not be read.</summary>
    public TopologyFile? Nodes => IsRandom ? Numbered(Math.Clamp(NodeCount, 0, InputLimits.Nodes)) : File;

    public IEnumerable<(string Name, string Value)> Parameters =>
    [
        ("Network", File is null
            ? $"Waxman graphs of {Waxman.Nodes:N0} nodes, mean degree {Waxman.Degree:0.##}, least degree "
                + $"{Waxman.LeastDegree}, alpha {Waxman.Alpha}, a new one for each trial"
            : $"{FileName}: {NodeCount.Counted("node")}, {File.Topology.Links.Count().Counted("link")}"),
        ("Link delay", (Delay?.InWords("ms") ?? "as in the file")
            + (ReverseDelay is { } reverse ? $", and {reverse.InWords("ms")} the other way" : "")),
        ("Link cost", Cost?.InWords() ?? "as in the file"),
        ("Link capacity", Capacity?.InWords("Mbit/s") ?? "as in the file"),
    ];

    /// <summary>
    /// The nodes as a central algorithm is shown them. Those of a random network have only their numbers.
    /// </summary>
    internal IReadOnlyDictionary<string, NodeDescription> Descriptions { get; private init; } =
        ImmutableDictionary<string, NodeDescription>.Empty;

    private string? FileName { get; init; }

    /// <param name="defaults">The generated networks of a kind of scenario, where the user says nothing else.</param>
    /// <param name="allowsAsymmetry">Only multicast can have it: routing tables give delays from a source.</param>
    public static TopologyPlan Read(Section top, TopologyPlan defaults, bool allowsAsymmetry = false)
    {
        var section = top.Child("topology", top.Node("topology") ?? new YamlScalar(top.Line, null), shortFor: "file");
        var plan = section.Get<string?>("file", null) is { } path ? FromFile(section, path)
            : section.Get<int?>("fat_tree", null) is { } ports ? OfFatTree(section, ports)
            : defaults with { Waxman = section.Bind(defaults.Waxman) };
        return plan with
        {
            Delay = Uniform.Read<TimeSpan>(section, "delay") ?? plan.Delay,
            ReverseDelay = allowsAsymmetry ? Uniform.Read<TimeSpan>(section, "reverse_delay") : null,
            Cost = Uniform.Read<double>(section, "cost") ?? plan.Cost,
            Capacity = Uniform.Read<Rate>(section, "capacity") ?? plan.Capacity,
        };
    }

    /// <summary>Makes one trial's network, which the trial is free to change.</summary>
    public Topology Build(Random random)
    {
        var given = File?.Topology;
        var links = given?.Links.Select(link => (given.From(link).Index, given.To(link).Index, given[link]))
            ?? Waxman.Draw(random).Select(link => (link.A, link.B, default(LinkFigures)));
        var topology = new Topology();
        for (var node = 0; node < NodeCount; node++)
        {
            topology.AddNode(given?.Name(new NodeId(node)) ?? $"{node + 1}");
        }

        foreach (var (a, b, own) in links)
        {
            topology.AddLink(new NodeId(a), new NodeId(b), new LinkFigures(
                Capacity?.DrawRate(random) ?? own.Capacity,
                Delay?.DrawTime(random) ?? own.Delay,
                Cost?.Draw(random) ?? own.Cost));
        }

        // These are drawn last, so that the rest of the network is the same with and without them.
        if (ReverseDelay is { } reverse)
        {
            foreach (var link in topology.Links)
            {
                topology.SetDelay(link.Reverse, reverse.DrawTime(random));
            }
        }

        return topology;
    }

    private static TopologyFile Numbered(int nodes)
    {
        var topology = new Topology();
        Enumerable.Range(1, nodes).ToList().ForEach(number => topology.AddNode($"{number}"));
        return new TopologyFile(topology, [.. topology.Nodes.Select(topology.Name)]);
    }

    private static TopologyPlan FromFile(Section section, string path)
    {
        TopologyFile? read = null;
        var takesLargest = section.Get("largest_part", false);
        section.ReadReferencedFile("file", path, section.Get<string?>("encoding", null), file =>
        {
            read = TopologyFile.Read(file);
            if (NetworkParts.Of(read.Topology) is [var largest, _, ..] parts)
            {
                file.Warn(0, $"the network is in {parts.Count} parts, and the largest has {largest.Count} of its "
                    + $"{read.Topology.NodeCount} nodes: " + (takesLargest
                        ? "took that part alone"
                        : "nothing can pass between them. 'largest_part: true' takes that part alone"));
                read = takesLargest ? NetworkParts.Largest(read) : read;
            }
        });
        section.Check("file", read?.Topology.NodeCount is not 1, "must hold at least two nodes");
        return Of(read, Path.GetFileName(path)) with { Delay = null, Cost = null, Capacity = null };
    }

    private static TopologyPlan OfFatTree(Section section, int ports)
    {
        var isValid = ports is >= 2 and <= 64 && ports % 2 == 0;
        section.Check("fat_tree", isValid, "must be an even number from 2 to 64");
        var plan = Of(isValid ? FatTree.Build(ports) : null, $"A fat tree with k = {ports}");
        return plan with { Delay = new(0.05), Cost = new(1) };
    }

    private static TopologyPlan Of(TopologyFile? file, string name) =>
        new() { File = file, FileName = name, IsRandom = false, Descriptions = file?.Descriptions ?? [] };
}
