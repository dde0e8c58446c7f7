using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;

namespace Espalier.Formats;

/// <summary>Reads the JSON of NetworkX's <c>node_link_data</c>, in which TopoHub publishes its networks too.</summary>
internal sealed class NodeLink(TextFile file, TopologyBuilder builder)
{
    private readonly byte[] bytes = Encoding.UTF8.GetBytes(file.Text);
    private int linksWithLength;

    /// <summary>The last place whose line was counted.</summary>
    private (int Offset, int Line) counted = (0, 1);

    public static void Read(TextFile file, TopologyBuilder builder) => new NodeLink(file, builder).Read();

    private static JsonElement? Property(JsonElement item, string name) =>
        item.ValueKind == JsonValueKind.Object && item.TryGetProperty(name, out var value) ? value : null;

    private static string TextOf(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.String => value.GetString()!,
        JsonValueKind.Null => "",
        _ => JsonSerializer.Serialize(value),
    };

    private void Read()
    {
        using var document = Parse();
        var root = document.RootElement;
        if (Property(root, "nodes") is not { ValueKind: JsonValueKind.Array } nodes
            || (Property(root, "links") ?? Property(root, "edges")) is not { ValueKind: JsonValueKind.Array } links)
        {
            throw OtherFormats.Failure(file, "JSON without lists of 'nodes' and of 'edges'", OtherFormats.Topologies);
        }

        ReadEach(nodes, node => builder.Add(node.ToNode(file, node.Required("id", "node"))));
        var directed = Property(root, "directed")?.ValueKind == JsonValueKind.True;
        ReadEach(links, edge => AddLink(edge, directed));
        if (linksWithLength > 0)
        {
            file.Warn(0, $"{linksWithLength.Counted("link")} without a delay: worked out from 'dist' at 200 km/ms");
        }
    }

    private JsonDocument Parse()
    {
        try
        {
            return JsonDocument.Parse(bytes, new() { MaxDepth = InputLimits.Nesting });
        }
        catch (JsonException failure)
        {
            throw file.Failure(
                (int)(failure.LineNumber + 1 ?? 0), $"this is not valid JSON: {failure.Message.Split(". ")[0]}");
        }
    }

    private void AddLink(Attributes edge, bool directed)
    {
        var link = edge.ToLink(file, edge.Required("source", "edge"), edge.Required("target", "edge"), directed);
        if (link.Delay is null && edge["dist"] is { } length && Numbers.Parse(length) is >= 0 and < 1e9 and var km)
        {
            link = link with { Delay = Coordinates.DelayOver(km) };
            linksWithLength++;
        }

        builder.Add(link);
    }

    private void ReadEach(JsonElement list, Action<Attributes> add)
    {
        foreach (var item in list.EnumerateArray())
        {
            var attributes = new Attributes(LineOf(item));
            try
            {
                foreach (var property in item.EnumerateObject())
                {
                    attributes.SetIfAbsent(property.Name, TextOf(property.Value), attributes.Line);
                }
            }
            catch (InvalidOperationException)
            {
                throw file.Failure(attributes.Line, "a node or an edge should hold keys and values");
            }

            file.Try(attributes.Line, () => add(attributes));
        }
    }

    private int LineOf(JsonElement item)
    {
        ((ReadOnlySpan<byte>)bytes).Overlaps(JsonMarshal.GetRawUtf8Value(item), out var offset);
        var (from, line) = offset < counted.Offset ? (0, 1) : counted;
        counted = (offset, line + bytes.AsSpan(from..offset).Count((byte)'\n'));
        return counted.Line;
    }
}
