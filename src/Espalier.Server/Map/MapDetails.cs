using Espalier.Control.Primitives;
using Espalier.Control.Views;
using static Espalier.Server.Map.Markup;

namespace Espalier.Server.Map;

/// <summary>Describes what is chosen on the map, as text with links to what belongs to it.</summary>
internal static class MapDetails
{
    public static string Write(MapModel model) => model switch
    {
        { Why: { } why } => Viewer(model, why),
        { Link: { } link } => Link(model, link),
        { Chosen.Link: not "" } => Unknown("link or port", model.Chosen.Link),
        { Switch: { } one } => Switch(model, one),
        { Chosen.Switch: not "" } => Unknown("switch", model.Chosen.Switch),
        { Reservation: { } reservation } => Reservation(reservation),
        { Chosen.Reservation: not "" } => Unknown("reservation", model.Chosen.Reservation),
        { Channel: { } channel } => Channel(model, channel),
        { Chosen.Channel: not "" } => Unknown("channel", model.Chosen.Channel),
        _ => "",
    };

    private static string Heading(string text, Selection back) =>
        $"""<h3>{text.AsMarkup()} <a id="close" href="{back.Address.AsMarkup()}">Close</a></h3>""";

    private static string Unknown(string kind, string name) =>
        Heading("Not found", new()) + Paragraph($"No {kind} is called {name.Quoted()}.");

    private static string Viewer(MapModel model, Explanation why) =>
        Heading(model.Chosen.Host == "" ? model.Chosen.Viewer : model.Chosen.Host, model.Chosen.Cleared())
        + $"""<p id="why">{why.Text.AsMarkup()}</p>"""
        + Links(model, "Full links", model.Links.Where(model.IsFull));

    private static string Link(MapModel model, MapLink link) =>
        Heading(link.Name, model.Chosen.Cleared())
        + string.Concat(link.Figures.Select(figures => Paragraph($"{figures}.")))
        + (link.Loss > 0 ? Paragraph($"The loss hurts {link.Hurt}.") : "")
        + Viewers(model, link.Back is null ? "Viewers" : "Viewers behind it")
        + Streams(model, model.Carried, stream =>
            stream.Leaves ? $"towards {link.Forth.To ?? "its hosts"}" : $"towards {link.Forth.From}")
        + Section(
            "Switches",
            link.Directions.Select(end =>
                Row("end", model.Chosen.Cleared() with { Switch = end.From }, end.From, end.PortName)),
            MapModel.MaxRows,
            "");

    private static string Switch(MapModel model, SwitchView one) =>
        Heading(one.Name, model.Chosen.Cleared())
        + Paragraph(one.Up ? $"Datapath {one.Id}, with {one.Entries:N0} entries." : $"Datapath {one.Id} is down.")
        + Links(model, "Ports", model.Links
            .Where(link => link.Directions.Any(end => end.From == one.Name))
            .Select(link => link.Forth.From == one.Name ? link : link.Reversed())
            .OrderBy(link => link.Forth.Port.Value))
        + Viewers(model, "Viewers")
        + Streams(
            model, model.Carried.DistinctBy(stream => (stream.Channel, stream.Group)), stream => $"{stream.Group}");

    private static string Reservation(ReservationView reservation) =>
        Heading(reservation.Setting.Id, new())
        + string.Concat(reservation.Paths.Select(
            path => Paragraph($"{path.Rate} by {string.Join(" → ", path.Switches)}.")))
        + string.Concat(
            new[] { reservation.Detail, reservation.Unprotected }.Where(text => text != "").Select(Paragraph));

    private static string Channel(MapModel model, ChannelView channel)
    {
        var isRange = !channel.Group.IsSingle && model.Group is null;
        var senders = model.Trees.Where(tree => !tree.IsAwaited)
            .Select(tree => $"{tree.Sender} at {tree.Switch}:{tree.Port}")
            .Distinct().ToList();
        var served = model.Tally.Where(count => count.Reason == Reason.None).Sum(count => count.Ports);
        return Heading(channel.Group.IsSingle || isRange ? channel.Name : $"{model.Group} in {channel.Name}", new())
            + Paragraph((senders is [] ? "Nobody sends it." : $"It comes from {senders.Listed()}.")
                + (channel.OffAirViewers > 0 && !channel.IsOnAir ? " It is off air." : "")
                + $" {served.Counted("port")} {(served == 1 ? "gets" : "get")} it.")
            + (model.Groups.Count > MapModel.MaxTrees
                ? Paragraph(
                    $"The picture has the trees of the first {MapModel.MaxTrees} "
                    + $"of its {model.Groups.Count:N0} groups.")
                : "")
            + Section(
                "Groups",
                model.Groups.Where(_ => isRange)
                    .Select(group =>
                        Row("group", new() { Channel = channel.Name, Group = $"{group}" }, $"{group}", "")),
                MapModel.MaxRows,
                "Find takes the address of any other.")
            + Viewers(model, "Watching");
    }

    /// <summary>A switch has at most as many ports as its tables can hold, so all are listed.</summary>
    private static string Links(MapModel model, string heading, IEnumerable<MapLink> links) => Section(
        heading,
        links.Select(link =>
            Row(
                "port", model.Chosen.Cleared() with { Link = link.Key }, link.Name, link.Forth.PortName,
                StateOf(link))),
        model.Links.Count,
        "");

    private static string Viewers(MapModel model, string heading) => Section(
        heading, model.Viewers.Select(viewer => Row("viewer", viewer, model.Chosen)), MapModel.MaxRows,
        "'espalier viewers' lists all.");

    private static string Streams(
        MapModel model, IEnumerable<CarriedView> streams, Func<CarriedView, string> detail) => Section(
        "Channels on it",
        streams.OrderByDescending(stream => stream.Reserved).ThenBy(stream => stream.Group).Select(stream => Row(
            $"stream{stream.Leaves}",
            model.Chosen with { Channel = stream.Channel, Group = $"{stream.Group}", Reservation = "" },
            stream.Channel.Contains('/') ? $"{stream.Group}" : stream.Channel,
            detail(stream),
            stream.Reserved == Rate.Zero ? "unreserved" : $"{stream.Reserved}")),
        MapModel.MaxRows,
        "The others reserve no more.");
}
