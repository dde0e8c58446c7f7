namespace Espalier.Formats;

/// <summary>Reads SteinLib's STP format. Nodes count from 1, and an edge's weight is its cost.</summary>
internal static class Stp
{
    public static void Read(TextFile file, TopologyBuilder builder)
    {
        var declared = new Dictionary<string, (int Line, int Count)>();
        var section = "";
        var terminals = 0;
        foreach (var (line, text) in file.Lines)
        {
            var words = text.Split('#')[0].ToLowerInvariant().Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries);
            file.Try(line, () =>
            {
                switch (section, words)
                {
                    case (_, ["section", var name, ..]):
                        section = name;
                        break;
                    case (_, ["end" or "eof"]):
                        section = "";
                        break;
                    case ("graph", ["nodes", var count]):
                        var last = Values.Parse<int>(count);
                        builder.CheckNodeLimit(line, last);
                        for (var node = 1; node <= last; node++)
                        {
                            builder.Add(new ParsedNode(line, node.ToString()));
                        }

                        break;
                    case ("graph" or "terminals", ["edges" or "arcs" or "terminals", var count]):
                        declared[section] = (line, Values.Parse<int>(count));
                        break;
                    case ("graph", ["e" or "a", var from, var to, var weight]):
                        builder.Add(new ParsedLink(line, from, to)
                        {
                            Cost = Numbers.Parse(weight),
                            Directed = words[0] == "a",
                        });
                        break;
                    case ("terminals", ["t" or "root", var node]):
                        terminals += words[0] == "t" ? 1 : 0;
                        builder.Terminals.Insert(
                            words[0] == "root" ? 0 : builder.Terminals.Count,
                            builder.Has(node) ? node : throw new FormatException($"there is no node {node.Quoted()}"));
                        break;
                    case ("graph", [_, ..]):
                        throw new FormatException($"expected 'E from to weight', not {text.Quoted()}");
                    case ("terminals", [_, ..]):
                        throw new FormatException($"expected 'T node', not {text.Quoted()}");
                }
            });
        }

        file.Diagnostics.ThrowIfFailed();
        foreach (var (name, (line, count)) in declared)
        {
            var found = name == "graph" ? builder.LinkCount : terminals;
            if (found != count)
            {
                file.Error(line, $"{count} are announced here, but {found} follow");
            }
        }
    }
}
