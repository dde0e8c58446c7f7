using Espalier.Core;

namespace Espalier.Formats;

/// <summary>A network read from a file. The topology names each node by its id in that file.</summary>
public sealed record TopologyFile(Topology Topology, ImmutableArray<string> Labels)
{
    private ILookup<string, NodeId>? byId;
    private ILookup<string, NodeId>? byName;

    /// <summary>The nodes that a Steiner tree problem must connect, its root first; empty for other files.</summary>
    public ImmutableArray<NodeId> Terminals { get; init; } = [];

    /// <summary>The links whose capacity the file does not give.</summary>
    public ImmutableHashSet<LinkId> WithoutCapacity { get; init; } = [];

    /// <summary>The links whose delay the file does not give.</summary>
    public ImmutableHashSet<LinkId> WithoutDelay { get; init; } = [];

    /// <summary>What the file says of each node, by <see cref="NodeId.Index"/>; null where it says nothing.</summary>
    internal ImmutableArray<IReadOnlyDictionary<string, string>?> Attributes { get; init; } = [];

    /// <summary>The nodes as a central algorithm is shown them, by their ids.</summary>
    internal Dictionary<string, NodeDescription> Descriptions => Topology.Nodes.ToDictionary(
        Topology.Name,
        node => new NodeDescription(Topology.Name(node), Labels[node.Index], ImmutableSortedDictionary.CreateRange(
            StringComparer.Ordinal, Attributes.ElementAtOrDefault(node.Index) ?? new Dictionary<string, string>())));

    /// <summary>Reads any format that we take. What was assumed is left in the file's diagnostics.</summary>
    /// <exception cref="InputException">The file cannot be used.</exception>
    public static TopologyFile Read(TextFile file)
    {
        if (!file.Lines.Any())
        {
            throw file.Failure(0, "the file is empty");
        }

        var builder = new TopologyBuilder(file);
        ReaderOf(file)(file, builder);
        return builder.Finish();
    }

    /// <summary>A node's label, with its id if that is another word.</summary>
    public string Describe(NodeId node) =>
        Labels[node.Index] == Topology.Name(node)
            ? Labels[node.Index]
            : $"{Labels[node.Index]} ({Topology.Name(node)})";

    /// <summary>Whether any node has this id or label.</summary>
    public bool Knows(string name) => Matching(name).Count > 0;

    /// <summary>Finds a node by its id, or else by its label in any letter case, in any Unicode form.</summary>
    /// <exception cref="FormatException">No node has the name, or several do.</exception>
    public NodeId Find(string name) => Matching(name) switch
    {
        [var node] => node,
        [] => throw new FormatException(
            $"no node is called {name.Quoted()}; the nearest is {Names.Nearest(name, Labels)!.Quoted()}"),
        var nodes => throw new FormatException($"{name.Quoted()} labels {nodes.Count} nodes; give one of the ids "
            + string.Join(", ", nodes.Take(10).Select(Topology.Name))),
    };

    private List<NodeId> Matching(string name)
    {
        name = Names.Canonical(name.Trim());
        byId ??= Topology.Nodes.ToLookup(node => Names.Canonical(Topology.Name(node)));
        byName ??= Topology.Nodes
            .SelectMany(node => new[] { Topology.Name(node), Labels[node.Index] }, (node, key) => (node, key))
            .ToLookup(named => Names.Canonical(named.key), named => named.node, StringComparer.OrdinalIgnoreCase);
        return [.. (byId.Contains(name) ? byId : byName)[name].Distinct()];
    }

    /// <summary>A file too damaged to show its format goes by its name, so its own reader names the fault.</summary>
    private static Action<TextFile, TopologyBuilder> ReaderOf(TextFile file) =>
        (FileFormats.Of(file, OtherFormats.Topologies), file.Extension) switch
        {
            (FileFormat.GraphMl, _) or (FileFormat.Plain or FileFormat.Xml, ".graphml") => GraphMl.Read,
            (FileFormat.Gml, _) or (FileFormat.Plain, ".gml") => Gml.Read,
            (FileFormat.Stp, _) or (FileFormat.Plain, ".stp") => Stp.Read,
            (FileFormat.NodeLink, _) => NodeLink.Read,
            (FileFormat.SndLibXml, _) => SndLib.ReadXml,
            (FileFormat.SndLibNative, _) => SndLib.ReadNative,
            (FileFormat.Plain, _) => EdgeList.Read,
            var (other, _) => throw FileFormats.Misplaced(file, other, OtherFormats.Topologies),
        };
}
