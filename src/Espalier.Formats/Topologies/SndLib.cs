using System.Text.RegularExpressions;

namespace Espalier.Formats;

/// <summary>
/// Reads SNDlib's networks, as XML or in its native text. They pose problems of design, so many links have no capacity
/// yet, and only modules that could be bought.
/// </summary>
internal sealed partial class SndLib(TextFile file, TopologyBuilder builder)
{
    private readonly List<(int Line, string Id, string X, string Y)> nodes = [];
    private int linksByModule;

    public static void ReadXml(TextFile file, TopologyBuilder builder)
    {
        var (network, root) = (new SndLib(file, builder), Xml.Load(file));
        foreach (var node in root.All("node"))
        {
            var id = (string?)node.Attribute("id") ?? "";
            network.nodes.Add((node.Line(), id, node.First("x") ?? "", node.First("y") ?? ""));
        }

        network.AddNodes(root.All("nodes").All(list => (string?)list.Attribute("coordinatesType") != "pixel"));
        foreach (var link in root.All("link"))
        {
            string? Capacity(string module) => link.All(module).FirstOrDefault()?.First("capacity");
            network.AddLink(
                link.Line(),
                (link.First("source"), link.First("target")),
                Capacity("preInstalledModule"),
                Capacity("addModule"),
                link.First("routingCost"));
        }

        network.Report();
    }

    public static void ReadNative(TextFile file, TopologyBuilder builder)
    {
        var (network, section) = (new SndLib(file, builder), "");
        foreach (var (line, text) in file.Lines)
        {
            var words = Word().Matches(text.Split('#')[0]).Select(word => word.Value).ToArray();
            switch (section, words)
            {
                case ("", [var name, "("]):
                    section = name;
                    break;
                case ("NODES", [")"]):
                    network.AddNodes(mayBeOnEarth: true);
                    section = "";
                    break;
                case ("META" or "LINKS", [")"]):
                    section = "";
                    break;
                case ("NODES", [var id]):
                    network.nodes.Add((line, id, "", ""));
                    break;
                case ("NODES", [var id, "(", var x, var y, ")"]):
                    network.nodes.Add((line, id, x, y));
                    break;
                case ("LINKS", [_, "(", var from, var to, ")", var installed, _, var cost, _, "(", var module, ..]):
                    network.AddLink(line, (from, to), installed, module == ")" ? null : module, cost);
                    break;
                case ("NODES" or "LINKS", [_, ..]):
                    file.Error(line, $"{text.Quoted()} is not a line of SNDlib's section {section}");
                    break;
            }
        }

        if (section is "NODES" or "LINKS")
        {
            file.Error(0, $"the section {section} is never closed");
        }

        network.Report();
    }

    private static bool IsGiven(string? figure) => figure is not null && Numbers.Parse(figure) != 0;

    /// <summary>The native text does not say if coordinates are degrees or pixels, so their range must.</summary>
    private void AddNodes(bool mayBeOnEarth)
    {
        static bool IsWithin(string text, double most) =>
            double.TryParse(text, out var degrees) && Math.Abs(degrees) <= most;

        var areDegrees = mayBeOnEarth
            && nodes.TrueForAll(node => node.X == "" || (IsWithin(node.X, 180) && IsWithin(node.Y, 90)));
        foreach (var (line, id, x, y) in nodes)
        {
            var attributes = new Attributes(line);
            attributes.SetIfAbsent("id", id, line);
            attributes.SetIfAbsent(areDegrees ? "Longitude" : "x", x, line);
            attributes.SetIfAbsent(areDegrees ? "Latitude" : "y", y, line);
            file.Try(line, () => builder.Add(attributes.ToNode(file, attributes.Required("id", "node"))));
        }
    }

    private void AddLink(int line, (string? From, string? To) ends, string? installed, string? module, string? cost) =>
        file.Try(line, () =>
        {
            var capacity = IsGiven(installed) ? installed : module;
            linksByModule += IsGiven(installed) || module is null ? 0 : 1;
            builder.Add(new ParsedLink(
                line,
                ends.From ?? throw new FormatException("the link has no 'source'"),
                ends.To ?? throw new FormatException("the link has no 'target'"))
            {
                Capacity = capacity is null ? null : Quantities.ParseRate(capacity, "Mbps"),
                Cost = IsGiven(cost) ? Numbers.Parse(cost!) : null,
            });
        });

    private void Report()
    {
        if (linksByModule > 0)
        {
            file.Warn(0, $"{linksByModule.Counted("link")} with no capacity installed: took that of the first module");
        }
    }

    [GeneratedRegex(@"[()]|[^\s()]+")]
    private static partial Regex Word();
}
