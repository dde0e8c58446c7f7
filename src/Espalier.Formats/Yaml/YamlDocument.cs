using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace Espalier.Formats;

/// <summary>
/// Builds nodes from the parser's events, which lets it stop at the limits before memory or stack run out.
/// </summary>
internal sealed class YamlDocument
{
    private readonly TextFile file;
    private readonly Parser parser;
    private readonly Dictionary<AnchorName, YamlNode> anchors = [];

    private YamlDocument(TextFile file) => (this.file, parser) = (file, new Parser(new StringReader(file.Text)));

    private int Line => (int)(parser.Current?.Start.Line ?? 0);

    public static YamlNode Parse(TextFile file)
    {
        var document = new YamlDocument(file);
        try
        {
            return document.ReadStream();
        }
        catch (YamlException failure)
        {
            throw document.Malformed((int)failure.Start.Line, failure.Message);
        }
        catch (Exception failure) when (failure is InvalidOperationException or ArgumentException)
        {
            // The scanner fails this way, without a position, on some brackets that are never closed.
            throw document.Malformed(document.Line, "a bracket or quote is not closed");
        }
    }

    private InputException Malformed(int line, string cause)
    {
        // The parser may blame a tab on the line where its map began.
        var reach = cause.Contains(" tab ", StringComparison.Ordinal) ? int.MaxValue : 2;
        var tabbed = file.Text.Split('\n').Index().Skip(line - 1).Take(reach)
            .FirstOrDefault(near => near.Item.TrimStart(' ').StartsWith('\t'));
        return tabbed.Item is not null
            ? file.Failure(tabbed.Index + 1, "YAML is indented with spaces, and this line has a tab")
            : file.Failure(line, $"this is not valid YAML: {char.ToLowerInvariant(cause[0])}{cause[1..].TrimEnd('.')}");
    }

    private YamlNode ReadStream()
    {
        YamlNode root = new YamlScalar(0, null);
        parser.Consume<StreamStart>();
        while (parser.TryConsume<DocumentStart>(out _))
        {
            var next = ReadNode(depth: 0);
            parser.Consume<DocumentEnd>();
            if (root is YamlScalar { Text: null })
            {
                root = next;
            }
            else if (next is not YamlScalar { Text: null })
            {
                throw file.Failure(next.Line, "a second YAML document starts here; remove the '---' above it");
            }
        }

        return root;
    }

    private YamlNode ReadNode(int depth)
    {
        var line = Line;
        if (depth > InputLimits.Nesting)
        {
            throw file.TooDeep(line);
        }

        if (parser.TryConsume<AnchorAlias>(out var alias))
        {
            return anchors.GetValueOrDefault(alias.Value)
                ?? throw file.Failure(
                    line, $"no anchor is named {alias.Value.Value.Quoted()}; quote text that starts with *");
        }

        var start = parser.Consume<NodeEvent>();
        YamlNode node = start switch
        {
            Scalar { Style: ScalarStyle.Plain, Value: "" or "~" or "null" } => new YamlScalar(line, null),
            Scalar scalar => new YamlScalar(line, scalar.Value) { IsPlain = scalar.Style == ScalarStyle.Plain },
            SequenceStart => ReadList(line, depth),
            _ => ReadMap(line, depth),
        };
        if (node.Size > InputLimits.YamlValues)
        {
            throw file.Failure(
                line, $"the file is over the limit of {InputLimits.YamlValues:N0} values, aliases included");
        }

        if (!start.Anchor.IsEmpty)
        {
            anchors[start.Anchor] = node;
        }

        return node;
    }

    private YamlList ReadList(int line, int depth)
    {
        var items = new List<YamlNode>();
        while (!parser.TryConsume<SequenceEnd>(out _))
        {
            items.Add(ReadNode(depth + 1));
        }

        return new YamlList(line, items);
    }

    private YamlMap ReadMap(int line, int depth)
    {
        var entries = new Dictionary<string, YamlEntry>();
        while (!parser.TryConsume<MappingEnd>(out _))
        {
            var key = ReadNode(depth + 1);
            var value = ReadNode(depth + 1);
            if (key is not YamlScalar { Text: { } name })
            {
                file.Error(key.Line, "a key must be a word");
            }
            else if (!entries.TryAdd(Names.Fold(name), new YamlEntry(key.Line, name, value)))
            {
                file.Error(key.Line, $"{name.Quoted()} is already given on line {entries[Names.Fold(name)].Line}");
            }
        }

        if (entries.Remove("<<", out var merge))
        {
            Merge(entries, merge);
        }

        return new YamlMap(line, entries);
    }

    private void Merge(Dictionary<string, YamlEntry> entries, YamlEntry merge)
    {
        foreach (var source in merge.Value is YamlList list ? list.Items : [merge.Value])
        {
            // No key of ours takes a map this large, and copying one many times over would take long.
            if (source is not YamlMap { Entries.Count: <= 64 } inherited)
            {
                throw file.Failure(merge.Line, "'<<' takes an alias of a few keys and values");
            }

            foreach (var (key, entry) in inherited.Entries)
            {
                entries.TryAdd(key, entry);
            }
        }
    }
}
