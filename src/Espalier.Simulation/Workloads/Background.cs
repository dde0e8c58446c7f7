using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>A workload's <c>background</c>: steady traffic that has no reservation.</summary>
/// <param name="Share">Of each direction of each link.</param>
/// <param name="Demands">Each takes the path of fewest hops.</param>
internal sealed record Background(string Words, double Share, List<(NodeId From, NodeId To, Rate Rate)> Demands)
{
    private const string Key = "background";

    private static readonly Column From = new("from", "source") { Required = true, IsName = true };
    private static readonly Column To = new("to", "target", "destination") { Required = true, IsName = true };
    private static readonly Column RateColumn = new("rate") { Required = true };

    public static Background None { get; } = new("none", 0, []);

    public static Background Read(Section section, TopologyFile? nodes, string? encoding)
    {
        var text = section.Get(Key, "0%");
        if (text.EndsWith('%') || double.TryParse(text, out _))
        {
            var share = section.Get(Key, new Percentage(0));
            section.Check(Key, share.Fraction <= 1, "must be at most 100%");
            return share.Fraction > 0 ? new($"{share} of each link", share.Fraction, []) : None;
        }

        var read = None;
        if (nodes is not null)
        {
            section.ReadReferencedFile(Key, text, encoding, file => read = FromFile(file, nodes));
        }

        return read;
    }

    /// <summary>What is offered to each link that has any.</summary>
    public Dictionary<LinkId, Rate> On(Topology topology)
    {
        var offered = topology.Links.Where(_ => Share > 0).SelectMany(link => new[] { link, link.Reverse })
            .ToDictionary(link => link, link => topology[link].Capacity * Share);
        var routes = new RoutingTables(topology);
        foreach (var (from, to, rate) in Demands)
        {
            routes.Towards(from, Metric.Hops).PathTo(to)
                .ForEach(link => offered[link] = offered.GetValueOrDefault(link) + rate);
        }

        return offered;
    }

    private static Background FromFile(TextFile file, TopologyFile nodes)
    {
        var sheet = Sheet.Find(file, From, To, RateColumn)?.Open()
            ?? throw file.Failure(0, "there is no header with the columns from, to and rate");
        var (unit, routes) = (sheet.Unit(RateColumn) ?? "Mbps", new RoutingTables(nodes.Topology));
        List<(NodeId, NodeId, Rate)> demands = [];
        foreach (var row in sheet.Rows)
        {
            file.Try(row.Line, () =>
            {
                sheet.CheckShape(row);
                var (from, to) = (nodes.Find(sheet.Cell(row, From)), nodes.Find(sheet.Cell(row, To)));
                var rate = sheet.Read(row, RateColumn, Rate.Zero, text => Quantities.ParseRate(text, unit, sheet.Mark));
                demands.Add(nodes.Topology.DirectionCount == 0 || routes.AreConnected(from, to)
                    ? (from, to, rate)
                    : throw new FormatException($"no path leads from {nodes.Describe(from)} to {nodes.Describe(to)}"));
            });
        }

        file.Diagnostics.ThrowIfFailed();
        return demands.Count == 0
            ? throw file.Failure(0, "there is no demand under the header")
            : new($"{Path.GetFileName(file.Path)}: {demands.Count.Counted("demand")}", 0, demands);
    }
}
