using System.Text.RegularExpressions;

namespace Espalier.Formats;

/// <summary>Reads links without a header: pairs of nodes, and the edge lists that NetworkX writes.</summary>
internal static partial class BareEdges
{
    /// <summary>A node's name, or the tuple by which NetworkX names the nodes of a grid.</summary>
    private const string Node = @"\([^)]*\)|[^\s{]+?";

    public static List<ParsedLink> Read(TextFile file)
    {
        var lines = file.Lines.Where(line => line.Text[0] != '#').ToList();
        if (lines.Count == 0)
        {
            return [];
        }

        var first = NetworkX().Match(lines[0].Text);
        if (first.Groups["weight"].Success)
        {
            file.Warn(lines[0].Number, "there is no header such as 'from to delay', so the third column is the cost");
        }

        return first.Success
            ? lines.ConvertAll(line => ReadEdge(file, line.Number, line.Text))
            : ReadPairs(file, lines[0]);
    }

    private static ParsedLink ReadEdge(TextFile file, int line, string text)
    {
        var edge = NetworkX().Match(text) is { Success: true } full ? full : Pair().Match(text);
        if (!edge.Success)
        {
            throw NoLink(file, line);
        }

        var attributes = new Attributes(line);
        attributes.SetIfAbsent("weight", edge.Groups["weight"].Value, line);
        foreach (Match item in DictionaryItem().Matches(edge.Groups["data"].Value))
        {
            attributes.SetIfAbsent(item.Groups["key"].Value, item.Groups["value"].Value, line);
        }

        return attributes.ToLink(file, edge.Groups["from"].Value, edge.Groups["to"].Value, directed: false);
    }

    private static List<ParsedLink> ReadPairs(TextFile file, (int Number, string Text) first)
    {
        var links = Cells.Split(file.Text, Sheet.Delimiters.FirstOrDefault(first.Text.Contains, ' '))
            .Where(row => !row.Cells[0].StartsWith('#'))
            .Select(row => row.Cells is [{ Length: > 0 } from, var to]
                ? new ParsedLink(row.Line, from, to)
                : throw NoLink(file, row.Line))
            .ToList();
        file.Warn(first.Number, "no header such as from,to was found, so this row is taken as a link");
        return links;
    }

    private static InputException NoLink(TextFile file, int line) =>
        file.Failure(line, $"this is no pair of nodes, and no header says what it is; {OtherFormats.Topologies}");

    /// <summary>Two nodes and a Python dictionary, or two nodes and a weight with blanks between them.</summary>
    [GeneratedRegex(
        $@"^(?<from>{Node})[\s,;]+(?<to>{Node})[\s,;]+(?<data>\{{.*}})$"
            + $@"|^(?<from>\([^)]*\)|[^\s,;|]+)\s+(?<to>\([^)]*\)|[^\s,;|]+)\s+(?<weight>[-+]?[0-9.]+(e[-+]?[0-9]+)?)$",
        RegexOptions.NonBacktracking | RegexOptions.ExplicitCapture)]
    private static partial Regex NetworkX();

    /// <summary>Among weighted edges, NetworkX writes nothing after one that has no weight.</summary>
    [GeneratedRegex(@"^(?<from>\S+)\s+(?<to>\S+)$")]
    private static partial Regex Pair();

    /// <summary>NumPy writes a number as np.float64(2.5).</summary>
    [GeneratedRegex(
        """['"](?<key>[^'"]+)['"]: *(['"](?<value>[^'"]*)['"]|np\.\w+\((?<value>[^)]*)\)|None|(?<value>[^,}]+))""")]
    private static partial Regex DictionaryItem();
}
