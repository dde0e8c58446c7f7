using System.Text;
using System.Xml;

namespace Espalier.Formats;

/// <summary>
/// Reads GraphML in one pass, without building a tree of it. Keys go by <c>attr.name</c>, since their ids differ from
/// file to file. The nodes and edges of nested graphs are taken as part of the outer one.
/// </summary>
internal sealed class GraphMl(TextFile file, TopologyBuilder builder, XmlReader reader)
{
    private readonly Dictionary<string, string> keyNames = [];
    private readonly List<(string For, string Name, string Text, int Line)> defaults = [];

    private int Line => ((IXmlLineInfo)reader).LineNumber;

    public static void Read(TextFile file, TopologyBuilder builder) =>
        Xml.Read(file, reader => new GraphMl(file, builder, reader).ReadDocument());

    private void ReadDocument()
    {
        reader.MoveToContent();
        var (root, rootLine, hasGraph) = (reader.LocalName, Line, false);
        foreach (var name in Children().Where(name => name is "key" or "graph"))
        {
            if (hasGraph)
            {
                throw file.Failure(Line, name == "key"
                    ? "a <key> must stand above the <graph>"
                    : "a second <graph> starts here; keep one in each file");
            }

            if (name == "key")
            {
                ReadKey();
            }
            else
            {
                ReadGraph();
                hasGraph = true;
            }
        }

        // A second document after the first must be an error, and not go unread.
        while (Next())
        {
        }

        if (!hasGraph)
        {
            throw file.Failure(rootLine, $"<{root}> holds no <graph>, so this is not GraphML");
        }
    }

    private void ReadKey()
    {
        var (id, kind) = (Attribute("id") ?? "", Attribute("for") ?? "all");
        keyNames[id] = Attribute("attr.name") ?? id;
        foreach (var line in Children().Where(name => name == "default").Select(_ => Line))
        {
            defaults.Add((kind, keyNames[id], ReadText(), line));
        }
    }

    private void ReadGraph()
    {
        var directedByDefault = Attribute("edgedefault") == "directed";
        foreach (var name in Children())
        {
            if (name is "node" or "edge")
            {
                ReadItem(name, Attribute("directed") is { } given ? given is "true" or "1" : directedByDefault);
            }
            else if (name == "hyperedge")
            {
                file.Error(Line, "a link joins two nodes; replace the hyperedge by a node with edges");
            }
        }
    }

    private void ReadItem(string kind, bool directed)
    {
        var (id, source, target) = (Attribute("id"), Attribute("source"), Attribute("target"));
        var attributes = ReadAttributes(kind);
        string Need(string? value, string name) => value ?? throw new FormatException($"the {kind} has no '{name}'");

        file.Try(attributes.Line, kind == "node"
            ? () => builder.Add(attributes.ToNode(file, Need(id, "id")))
            : () => builder.Add(attributes.ToLink(file, Need(source, "source"), Need(target, "target"), directed)));
    }

    private Attributes ReadAttributes(string kind)
    {
        var attributes = new Attributes(Line);
        foreach (var name in Children())
        {
            if (name == "data")
            {
                var (key, line) = (Attribute("key") ?? "", Line);
                attributes.SetIfAbsent(keyNames.GetValueOrDefault(key, key), ReadText(), line);
            }
            else if (name == "graph")
            {
                ReadGraph();
            }
        }

        foreach (var (_, name, text, line) in defaults.Where(fallback => fallback.For == kind || fallback.For == "all"))
        {
            attributes.SetIfAbsent(name, text, line);
        }

        return attributes;
    }

    /// <summary>
    /// Stops at each element directly inside this one, and gives its name. What is not read is skipped.
    /// </summary>
    private IEnumerable<string> Children()
    {
        var (depth, empty) = (reader.Depth, reader.IsEmptyElement);
        while (!empty && Next() && reader.Depth > depth)
        {
            if (reader.NodeType == XmlNodeType.Element && reader.Depth == depth + 1)
            {
                yield return reader.LocalName.ToLowerInvariant();
            }
        }
    }

    /// <summary>All of the text inside this element.</summary>
    private string ReadText()
    {
        var (depth, empty, text) = (reader.Depth, reader.IsEmptyElement, new StringBuilder());
        while (!empty && Next() && reader.Depth > depth)
        {
            text.Append(reader.NodeType is XmlNodeType.Text or XmlNodeType.CDATA ? reader.Value : "");
        }

        return text.ToString();
    }

    private bool Next() => Xml.Next(file, reader);

    private string? Attribute(string name) => reader.GetAttribute(name)?.Trim();
}
