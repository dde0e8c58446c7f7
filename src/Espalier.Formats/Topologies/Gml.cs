using System.Buffers;
using System.Net;

namespace Espalier.Formats;

/// <summary>Reads GML: keys, each followed by a number, a quoted string, or a list in brackets.</summary>
internal sealed class Gml
{
    private static readonly SearchValues<char> WordEnds = SearchValues.Create(" \t\n[]\"");

    private readonly TextFile file;
    private readonly string text;
    private int position;
    private int line = 1;

    private Gml(TextFile file) => (this.file, text) = (file, file.Text);

    public static void Read(TextFile file, TopologyBuilder builder)
    {
        var graphs = new Gml(file).ReadList(depth: 0, openedOn: 0)
            .FindAll(pair => pair is { Key: "graph", List: not null });
        if (graphs is not [{ List: { } graph }])
        {
            throw graphs.Count == 0
                ? file.Failure(0, "there is no 'graph [', so this is not GML")
                : file.Failure(graphs[1].Line, "a second graph starts here; keep one in each file");
        }

        var directed = graph.Exists(pair => pair is { Key: "directed", Text: "1" });
        foreach (var item in graph.Where(pair => pair.Key is "node" or "edge"))
        {
            var attributes = new Attributes(item.Line);
            item.List?.ForEach(pair => attributes.SetIfAbsent(pair.Spelled, pair.Text, pair.Line));
            file.Try(item.Line, () =>
            {
                if (item.Key == "node")
                {
                    builder.Add(attributes.ToNode(file, Need("id")));
                }
                else
                {
                    builder.Add(attributes.ToLink(file, Need("source"), Need("target"), directed));
                }
            });

            string Need(string key) => attributes.Required(key, item.Key);
        }
    }

    private List<Pair> ReadList(int depth, int openedOn)
    {
        if (depth > InputLimits.Nesting)
        {
            throw file.TooDeep(line);
        }

        var pairs = new List<Pair>();
        while (NextToken() is { } key)
        {
            var keyLine = line;
            if (key == "]" && depth > 0)
            {
                return pairs;
            }

            if (!char.IsLetter(key[0]) && key[0] != '_')
            {
                throw file.Failure(line, $"a key was expected, not {key.Quoted()}");
            }

            pairs.Add(NextToken() switch
            {
                null or "]" => throw file.Failure(keyLine, $"{key.Quoted()} has no value"),
                "[" => new Pair(keyLine, key, "", ReadList(depth + 1, keyLine)),
                ['"', .. var quoted, '"'] => new Pair(keyLine, key, WebUtility.HtmlDecode(quoted), null),
                var word => new Pair(keyLine, key, word, null),
            });
        }

        return depth == 0 ? pairs : throw file.Failure(openedOn, "the '[' here is never closed");
    }

    private string? NextToken()
    {
        SkipBlanksAndComments();
        if (position == text.Length)
        {
            return null;
        }

        var rest = text.AsSpan(position);
        var length = rest[0] switch
        {
            '[' or ']' => 1,
            '"' => rest[1..].IndexOf('"') is >= 0 and var inside
                ? inside + 2
                : throw file.Failure(line, "the quote here is never closed"),
            _ => rest.IndexOfAny(WordEnds) is >= 0 and var end ? end : rest.Length,
        };
        position += length;
        line += rest[..length].Count('\n');
        return rest[..length].ToString();
    }

    private void SkipBlanksAndComments()
    {
        for (var inComment = false; position < text.Length; position++)
        {
            var letter = text[position];
            inComment = letter == '#' || (inComment && letter != '\n');
            if (!inComment && !char.IsWhiteSpace(letter))
            {
                return;
            }

            line += letter == '\n' ? 1 : 0;
        }
    }

    private sealed record Pair(int Line, string Spelled, string Text, List<Pair>? List)
    {
        public string Key { get; } = Spelled.ToLowerInvariant();
    }
}
