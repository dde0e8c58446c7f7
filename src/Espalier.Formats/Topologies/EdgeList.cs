using Espalier.Core;

namespace Espalier.Formats;

/// <summary>Reads a table with one link a row.</summary>
internal static class EdgeList
{
    /// <summary>No heading is a single letter, since nodes are often called A and B.</summary>
    private static readonly Column From =
        new("from", "source", "src", "node1", "node a") { Required = true, IsName = true };

    private static readonly Column To =
        new("to", "target", "destination", "dest", "dst", "node2", "node b") { Required = true, IsName = true };

    private static readonly Column Capacity = new("capacity", "bandwidth", "bw", "speed");
    private static readonly Column Delay = new("delay", "latency");
    private static readonly Column Cost = new("cost", "weight", "metric");

    public static bool HasHeader(TextFile file) => Find(file, Sheet.Delimiters) is not null;

    public static void Read(TextFile file, TopologyBuilder builder)
    {
        // A sentence can have "from" and "to" among its words, so a header with spaces must have no others.
        var sheet = Find(file, Sheet.Delimiters)
            ?? (Find(file, [' ']) is { KnowsEveryHeading: true } found ? found : null);
        var links = sheet is null ? BareEdges.Read(file) : ReadSheet(file, sheet.Open());
        var pairs = new HashSet<(string, string)>();
        var reversed = new List<int>();
        foreach (var typed in links)
        {
            var link = builder.Add(typed);
            foreach (var id in new[] { link.From, link.To }.Where(id => !builder.Has(id)))
            {
                builder.Add(new ParsedNode(link.Line, id));
            }

            if (pairs.Contains((link.To, link.From)))
            {
                reversed.Add(link.Line);
            }

            pairs.Add((link.From, link.To));
        }

        if (reversed.Count > 0)
        {
            file.Warn(reversed[0],
                $"{reversed.Count.Counted("link")} listed again in reverse: taken as parallel links, "
                + "since one row runs both ways");
        }
    }

    private static Sheet? Find(TextFile file, ImmutableArray<char> delimiters) =>
        Sheet.Find(file, delimiters, [From, To, Capacity, Delay, Cost]);

    private static List<ParsedLink> ReadSheet(TextFile file, Sheet sheet)
    {
        var links = new List<ParsedLink>();
        foreach (var row in sheet.Rows)
        {
            file.Try(row.Line, () =>
            {
                sheet.CheckShape(row);
                links.Add(new ParsedLink(row.Line, sheet.Cell(row, From), sheet.Cell(row, To))
                {
                    Capacity = sheet.Read(row, Capacity, default(Rate?),
                        text => Quantities.ParseRate(text, sheet.Unit(Capacity) ?? "Mbps", sheet.Mark)),
                    Delay = sheet.Read(row, Delay, default(TimeSpan?),
                        text => Quantities.ParseTime(text, sheet.Unit(Delay) ?? "ms", sheet.Mark)),
                    Cost = sheet.Read(row, Cost, default(double?), text => Numbers.Parse(text, sheet.Mark)),
                });
            });
        }

        foreach (var (column, unit) in new[] { (Capacity, "Mbit/s"), (Delay, "ms") })
        {
            if (sheet.Unit(column) is null && sheet.Rows.Any(row => sheet.Cell(row, column) is [.., >= '0' and <= '9']))
            {
                file.Warn(0, $"{column.Name} has no unit: assumed {unit}");
            }
        }

        return links;
    }
}
