using Espalier.Control.Primitives;
using static Espalier.Server.Map.Markup;

namespace Espalier.Server.Map;

/// <summary>Writes the parts of the map that say how the network is: its sums, its faults, and who waits.</summary>
internal static class MapStatus
{
    public static string Summary(MapModel model, string? configurationError)
    {
        var status = model.Network.Summary();
        return Figure(status.Switches, "switch", "switches") + Alarm(status.SwitchesDown, "down")
            + Figure(status.Links, "link", "links") + Alarm(status.LinksDown, "down")
            + Alarm(model.Links.Count(link => link.Loss > 0), "lossy")
            + Figure(status.Channels, "channel", "channels") + Figure(status.Viewers, "viewer", "viewers")
            + Alarm(status.Waiting, "waiting")
            + (status.Ready ? "" : Alarm("reading the switches back"))
            + (configurationError is null ? "" : Alarm("configuration rejected", configurationError));
    }

    public static string Faults(MapModel model) => Section(
        "Faulty links",
        from link in model.Links
        where link.Loss > 0 || link is { Forth.Up: false, Back: not null }
        orderby link.Loss descending
        select Row(
            "fault", model.Chosen.Cleared() with { Link = link.Key }, link.Name,
            link.Loss > 0 ? $"hurts {link.Hurt}" : "", StateOf(link), link == model.Link),
        MapModel.MaxRows,
        "'espalier links' lists all.");

    public static string Waiting(MapModel model)
    {
        var all = model.Tally.Where(count => count.Reason != Reason.None).Sum(count => count.Ports);
        var subject = model.Channel is null ? "" : $" for {model.Channel.Name}";
        return "<h2>Waiting</h2>" + string.Concat(model.Waiting.Select(viewer => Row("waiting", viewer, model.Chosen)))
            + (model.Waiting is [] ? Paragraph($"Nobody waits{subject}.")
                : model.Waiting.Count < MapModel.MaxRows ? ""
                : Paragraph($"These are the first, and {all:N0} ports wait. 'espalier viewers --waiting' lists all."));
    }
}
