using System.Text.RegularExpressions;
using System.Xml;
using System.Xml.Linq;

namespace Espalier.Formats;

/// <summary>Reads GraphML. Keys go by <c>attr.name</c>, since their ids differ from file to file.</summary>
internal sealed partial class GraphMl
{
    /// <summary>A document type is stepped over, so no entity is ever fetched or expanded.</summary>
    private static readonly XmlReaderSettings Settings =
        new() { DtdProcessing = DtdProcessing.Ignore, XmlResolver = null };

    private readonly TextFile file;
    private readonly string text;
    private readonly int linesAbove;
    private readonly Dictionary<string, string> keyNames = [];
    private readonly List<(string For, string Name, XElement Value)> defaults = [];

    private GraphMl(TextFile file)
    {
        // XML allows nothing before its declaration, but a blank line there does no harm.
        this.file = file;
        text = file.Text.TrimStart();
        linesAbove = file.Text.AsSpan(0, file.Text.Length - text.Length).Count('\n');
    }

    public static void Read(TextFile file, TopologyDraft draft) => new GraphMl(file).ReadInto(draft);

    private static IEnumerable<XElement> Named(IEnumerable<XElement> elements, string name) =>
        elements.Where(element => element.Name.LocalName.Equals(name, StringComparison.OrdinalIgnoreCase));

    private static string? Attribute(XElement element, string name) => element.Attribute(name)?.Value.Trim();

    private void ReadInto(TopologyDraft draft)
    {
        var root = Load();
        var graphs = Named(root.Elements(), "graph").ToList();
        if (graphs is not [var graph])
        {
            throw graphs.Count == 0
                ? file.Failure(LineOf(root), $"<{root.Name.LocalName}> holds no <graph>, so this is not GraphML")
                : file.Failure(LineOf(graphs[1]), "a second <graph> starts here; keep one in each file");
        }

        ReadKeys(root);
        foreach (var node in Named(graph.Descendants(), "node"))
        {
            draft.Try(LineOf(node), () => draft.Add(AttributesOf(node, "node").ToNode(file, Need(node, "id"))));
        }

        var directedByDefault = Attribute(graph, "edgedefault") == "directed";
        foreach (var edge in Named(graph.Descendants(), "edge"))
        {
            var directed = Attribute(edge, "directed") is { } given ? given is "true" or "1" : directedByDefault;
            draft.Try(LineOf(edge), () =>
                draft.Add(
                    AttributesOf(edge, "edge").ToLink(file, Need(edge, "source"), Need(edge, "target"), directed)));
        }

        foreach (var hyperedge in Named(graph.Descendants(), "hyperedge"))
        {
            file.Error(LineOf(hyperedge), "a link joins two nodes; replace the hyperedge by a node with edges");
        }

        static string Need(XElement element, string name) =>
            Attribute(element, name) ?? throw new FormatException($"the {element.Name.LocalName} has no '{name}'");
    }

    private XElement Load()
    {
        try
        {
            using var scan = XmlReader.Create(new StringReader(text), Settings);
            while (scan.Read())
            {
                if (scan.Depth > InputLimits.Nesting)
                {
                    throw file.Failure(
                        LineOf((IXmlLineInfo)scan), $"the nesting is over the limit of {InputLimits.Nesting} levels");
                }
            }

            using var reader = XmlReader.Create(new StringReader(text), Settings);
            return XElement.Load(reader, LoadOptions.SetLineInfo);
        }
        catch (XmlException failure)
        {
            throw file.Failure(
                failure.LineNumber + linesAbove, $"this is not valid XML: {Position().Replace(failure.Message, "")}");
        }
    }

    private void ReadKeys(XElement root)
    {
        foreach (var key in Named(root.Elements(), "key"))
        {
            var id = Attribute(key, "id") ?? "";
            keyNames[id] = Attribute(key, "attr.name") ?? id;
            defaults.AddRange(Named(key.Elements(), "default")
                .Select(value => (Attribute(key, "for") ?? "all", keyNames[id], value)));
        }
    }

    private Attributes AttributesOf(XElement element, string kind)
    {
        var attributes = new Attributes(LineOf(element));
        foreach (var data in Named(element.Elements(), "data"))
        {
            var key = Attribute(data, "key") ?? "";
            attributes.Offer(keyNames.GetValueOrDefault(key, key), data.Value, LineOf(data));
        }

        foreach (var (_, name, value) in defaults.Where(fallback => fallback.For == kind || fallback.For == "all"))
        {
            attributes.Offer(name, value.Value, LineOf(value));
        }

        return attributes;
    }

    private int LineOf(IXmlLineInfo place) => place.LineNumber + linesAbove;

    [GeneratedRegex(@"\.? Line \d+, position \d+\.$")]
    private static partial Regex Position();
}
