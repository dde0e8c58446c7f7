using System.Xml.Linq;
using Espalier.Control.Views;
using Espalier.Server.Queries;

namespace Espalier.Server.Exports;

/// <summary>
/// The live network as GraphML. The simulator may fill a whole link, so a link's capacity is what may be reserved.
/// </summary>
internal static class TopologyExport
{
    private static readonly XNamespace GraphMl = "http://graphml.graphdrawing.org/xmlns";

    /// <summary>Each has both directions of a link, and gives the worse of the two.</summary>
    private static readonly (string Name, string Type, Func<LinkView[], object> Of)[] Keys =
    [
        ("capacity", "double", both => both.Min(link => link.Limit.Megabits)),
        ("delay", "double", both => both.Max(link => link.Figures.Delay.TotalMilliseconds)),
        ("cost", "double", both => both.Max(link => link.Figures.Cost)),
        ("ports", "string", both => string.Join(' ', both.Select(link => $"{link.From}:{link.Port}"))),
    ];

    public static V1.ExportedFile Write(NetworkSnapshot network)
    {
        var links = network.InterSwitchLinks
            .GroupBy(link => new[] { $"{link.From}:{link.Port}", $"{link.To}:{link.ToPort}" }.Order().First())
            .Select(both => both.ToArray())
            .ToLookup(both => both.All(link => link.Up && link.Limit > Rate.Zero));
        var document = new XElement(
            GraphMl + "graphml",
            Keys.Select(key => Element(
                "key", [("id", key.Name), ("for", "edge"), ("attr.name", key.Name), ("attr.type", key.Type)])),
            Element(
                "graph",
                [("edgedefault", "undirected")],
                network.Switches.Select(one => Element("node", [("id", one.Name)])),
                links[true].Select(both => Element(
                    "edge",
                    [("source", both[0].From), ("target", both[0].To!)],
                    Keys.Select(key => Element("data", [("key", key.Name)], key.Of(both)))))));

        var file = new V1.ExportedFile { Text = $"<?xml version=\"1.0\" encoding=\"utf-8\"?>\n{document}\n" };
        file.WarnOf(links[false].Select(NameOf), "links that can carry no channel now are left out");
        file.WarnOf(
            links[true].Where(both => both[0].IsDrained || both[0].IsAvoided).Select(NameOf),
            "these links are drained or avoided, and the simulator will use them");
        file.WarnOf(
            links[true].Where(both => both.Any(link => link.Backup > Rate.Zero)).Select(NameOf),
            "the room that detours hold on these links counts as free");
        file.WarnOf(
            network.Reservations.Select(one => one.Setting.Id), "the room that these reservations hold counts as free");
        file.WarnOf(
            network.Channels.Where(channel => channel.Pins is [_, ..]).Select(channel => channel.Name),
            "the room that these pinned channels hold counts as free while nobody watches");
        return file;
    }

    private static string NameOf(LinkView[] both) => $"{both[0].From}-{both[0].To}";

    private static XElement Element(string name, (string Name, string Value)[] attributes, params object[] content) =>
        new(GraphMl + name, attributes.Select(one => new XAttribute(one.Name, one.Value.Printable())), content);
}
