using Espalier.Control.Primitives;
using Espalier.Control.Views;

namespace Espalier.Server.Map;

/// <summary>Draws the map, and its legend.</summary>
internal static class MapPicture
{
    /// <summary>More links to hosts than this would hide their switch.</summary>
    private const int MaxSpursPerSwitch = 4;

    // From light to dark, and wider too, so that the order shows without colour.
    private static readonly (double Under, string Text, string Colour, float Width)[] Shares =
    [
        (1e-9, "nothing reserved", Palette.Faint, 1.5f),
        (0.5, "under 50%", "#f6dc9c", 5),
        (0.75, "under 75%", "#f2b26b", 7),
        (double.PositiveInfinity, "75% or more", "#e2785f", 9),
    ];

    /// <param name="width">The room that the page has for it, in pixels.</param>
    public static string Draw(MapModel model, MapLayout layout, float width)
    {
        var switches = model.Network.Switches.OrderBy(one => one.Id.Value).DistinctBy(one => one.Name).ToList();
        if (switches.Count == 0)
        {
            return Markup.Paragraph("No switch has connected yet.");
        }

        var index = switches.Index().ToDictionary(one => one.Item.Name, one => one.Index);
        var links = model.Links.FindAll(link => link.Directions.All(end => index.ContainsKey(end.From)));
        var picture =
            new NetworkPicture(layout.Of(switches, links), Nodes(model, switches), Links(model, links, index));
        return (picture with { LiveWidth = width }).ToSvg();
    }

    public static string Legend(MapModel model)
    {
        List<LegendEntry> entries =
        [
            .. Shares.Select(step => new LegendEntry(step.Text, Colour: step.Colour)),
            new("link down", Colour: Palette.Red, Dashed: true),
            new("drained, or avoided", Colour: Palette.Ink, Dashed: true),
            new("lossy, or full", Colour: Palette.Alarm),
            new(model.Reservation is null ? "chosen tree" : "chosen paths", Colour: Palette.Blue),
            new("detours", Colour: Palette.Purple, Dashed: true),
            new("sender", NodeMark.Source),
            new(model.Reservation is null ? "viewers" : "receiver", NodeMark.Member),
            new("waiting", NodeMark.Refused),
            new("switch down", NodeMark.Down),
        ];
        return string.Concat(entries.Select(entry => $"<span>{NetworkPicture.SignOf(entry)}{entry.Text}</span>"));
    }

    private static List<LinkStyle> Links(MapModel model, List<MapLink> links, Dictionary<string, int> index)
    {
        var used = model.Hops.Select(hop => $"{hop.From}:{hop.Port}").ToHashSet();
        var detoured =
            model.Detours.SelectMany(detour => detour.Path, (_, hop) => $"{hop.From}:{hop.Port}").ToHashSet();
        var routers = model.Network.RouterPorts.Select(router => $"{router.Switch}:{router.Port}").ToHashSet();
        bool IsMarked(MapLink link) => link == model.Link || link.Key == model.Chosen.Viewer || model.IsFull(link);

        // A link to hosts is drawn only while there is something to say of it.
        var spurs = links
            .Where(link => link.Back is null && (IsMarked(link) || link.Loss > 0 || routers.Contains(link.Key)))
            .GroupBy(link => link.Forth.From)
            .SelectMany(own => own.OrderByDescending(IsMarked).Take(MaxSpursPerSwitch));
        return [.. links.Where(link => link.Back is not null).Concat(spurs).Select(Style)];

        LinkStyle Style(MapLink link)
        {
            var drawn = link.Back is { } back && used.Contains(MapLink.PortOf(back)) ? link.Reversed() : link;
            var (_, _, colour, width) = Shares.First(step => link.Share < step.Under);
            var isDetour = link.Directions.Any(end => detoured.Contains(MapLink.PortOf(end)));
            var style = new LinkStyle(index[drawn.Forth.From], index[(drawn.Back ?? drawn.Forth).From])
            {
                Colour = link.Closure is not null ? Palette.Ink : link.Forth.Up ? colour : Palette.Red,
                Width = link is { Forth.Up: true, Closure: null } ? width : 2,
                Dashed = link is not { Forth.Up: true, Closure: null },
                Overlay = link.Forth.Up && used.Contains(drawn.Key) ? Palette.Blue : null,
                Beside = link.Forth.Up && isDetour ? Palette.Purple : null,
                Alarm = model.IsFull(link) ? "full" : link.Loss > 0 ? $"loses {link.Loss:0.#%}" : null,
                IsChosen = link == model.Link || link.Key == model.Chosen.Viewer,
                Spur = link.Back is not null ? null
                    : link.Forth.Name ?? (routers.Contains(link.Key) ? "router" : link.Key),
                Tooltip = string.Join("; ", drawn.Figures),
                Anchor = new(Markup.Id("link", link.Key), (model.Chosen.Cleared() with { Link = link.Key }).Address),
            };
            return style with
            {
                IsFaded = used.Count > 0 && link.Share > 0 && style is { Overlay: null, Alarm: null, IsChosen: false },
            };
        }
    }

    private static List<NodeStyle> Nodes(MapModel model, List<SwitchView> switches)
    {
        var paths = model.Reservation?.Paths ?? [];
        var sources = model.Trees.Select(tree => tree.Switch).Concat(paths.Select(path => path.Switches[0]))
            .ToHashSet();
        var ends = paths.Select(path => path.Switches[^1]).ToHashSet();
        var passed = model.Hops.Select(hop => hop.To).ToHashSet();
        var tally = (model.Reservation is null ? model.Tally : []).ToLookup(count => count.Switch);
        var routers = model.Network.RouterPorts.ToLookup(router => router.Switch);
        return switches.ConvertAll(one =>
        {
            var answers =
                tally[one.Name].AggregateBy(count => count.Reason, 0, (sum, count) => sum + count.Ports).ToList();
            var watching = answers.Find(answer => answer.Key == Reason.None).Value;
            var waits = answers.Sum(answer => answer.Value) - watching;
            var mark = !one.Up ? NodeMark.Down
                : sources.Contains(one.Name) ? NodeMark.Source
                : waits > 0 ? NodeMark.Refused
                : watching > 0 || ends.Contains(one.Name) ? NodeMark.Member
                : passed.Contains(one.Name) ? NodeMark.OnTree
                : NodeMark.Plain;
            var counts = answers.OrderBy(answer => answer.Key).Select(answer => answer.Key == Reason.None
                ? $"; {answer.Value:N0} watching"
                : $"; {answer.Value:N0} waiting: {answer.Key.InWords()}");
            var uplinks = routers[one.Name].GroupBy(router => router.Port, router => router.Requests.Length)
                .Select(port => $"; a router on port {port.Key}, asked for {port.Sum().Counted("group")}");
            return new NodeStyle(one.Name, mark, $"{one.Name} ({one.Id}){string.Concat(counts.Concat(uplinks))}")
            {
                Badge = waits > 0 ? $"{waits:N0} waiting"
                    : one.IsDrained ? "drained"
                    : watching > 1 ? $"{watching:N0}"
                    : null,
                IsChosen = ReferenceEquals(one, model.Switch),
                Anchor = new(
                    Markup.Id("switch", one.Name), (model.Chosen.Cleared() with { Switch = one.Name }).Address),
            };
        });
    }
}
