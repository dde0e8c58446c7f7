using Espalier.Control.Views;
using Espalier.Server.Primitives;
using static Espalier.Server.Map.Markup;

namespace Espalier.Server.Map;

/// <summary>Lists what can be chosen, as far as it matches the text in Find.</summary>
internal sealed class MapFinder
{
    private const int MaxRows = 200;

    private readonly MapModel model;
    private readonly string find;
    private readonly string form;
    private readonly (string Heading, List<Match> Matches)[] lists;

    /// <param name="hostPorts">The ports of the viewers whose address the text is.</param>
    public MapFinder(MapModel model, string find, List<PortView> hostPorts)
    {
        (this.model, this.find, form) = (model, find, Names.Canonical(find));
        lists =
        [
            ("Channels", [.. Channels()]),
            ("Reservations", [.. Reservations()]),
            ("Routers", [.. Routers()]),
            ("Switches", [.. Switches()]),
            ("Ports", find == "" ? [] : [.. Ports(hostPorts)]),
        ];
    }

    /// <summary>What Enter chooses: the only match, or the only one whose whole name was typed.</summary>
    public Selection? Only
    {
        get
        {
            var all = lists.SelectMany(list => list.Matches).Where(match => match.IsFound).ToList();
            var exact = all.FindAll(match => Array.Exists(match.Names, name => Names.AreAlike(name, find)));
            return find != ""
                && (exact is [] ? all : exact).Select(match => match.Choice).Distinct().ToList() is [var only]
                ? only
                : null;
        }
    }

    public string Write()
    {
        // What is chosen is always listed, however far down it would be.
        IEnumerable<Match> Shown(List<Match> matches) => matches.FindIndex(match => match.IsChosen) >= MaxRows
            ? matches.OrderByDescending(match => match.IsChosen)
            : matches;
        var sections = string.Concat(lists.Select(list => Section(
            list.Heading,
            Shown(list.Matches.FindAll(match => match.IsFound)).Select(match =>
                Row(list.Heading, match.Choice, match.Names[0], match.Detail, match.Figures, match.IsChosen)),
            MaxRows,
            "Find has the others.")));
        return sections == "" && find != "" ? Paragraph($"Nothing matches {find.Quoted()}.") : sections;
    }

    private static string Address(ChannelView channel) => $"{channel.Group}{VlanIds.Suffix(channel.Setting?.Vlan)}";

    private bool HoldsTyped(string name) => Names.Canonical(name).Contains(form, StringComparison.OrdinalIgnoreCase);

    private Match Matching(Selection choice, string[] names, string detail, string figures, bool isChosen) => new(
        choice, names, detail, figures, isChosen, Array.Exists(names, HoldsTyped));

    private IEnumerable<Match> Channels()
    {
        var holding = model.ChannelsHolding(find).ToList();
        holding.RemoveAll(channel => channel.Group.Length < holding[0].Group.Length);
        foreach (var channel in model.Network.Channels.OrderBy(one => (one.Group.Address, one.Group.Length)))
        {
            var rate = channel.Setting is { Rate.BitsPerSecond: > 0 } setting ? $" · {setting.Rate}" : "";
            var figures = channel.IsService ? "service group" : Figure(channel.Viewers, "watching")
                + Alarm(channel.Waiting, "waiting") + Alarm(channel.Unprotected, "unprotected")
                + (channel.OffAirViewers > 0 ? Alarm("off air") : "");
            var match = Matching(
                new() { Channel = channel.Name }, [channel.Name, Address(channel)], Address(channel) + rate, figures,
                ReferenceEquals(channel, model.Channel));
            yield return !holding.Contains(channel) ? match
                : channel.Group.IsSingle || !IpAddress.TryParse(find, out var group)
                    ? match with { Names = [.. match.Names, find], IsFound = true }
                    : new(match.Choice with { Group = $"{group}" }, [$"{group}", find], $"in {channel.Name}{rate}", "",
                        IsChosen: model.Group == group, IsFound: true);
        }
    }

    private IEnumerable<Match> Reservations() => model.Network.Reservations.Select(one => Matching(
        new() { Reservation = one.Setting.Id },
        [one.Setting.Id],
        $"{one.Setting.Source} → {one.Setting.Destination}{VlanIds.Suffix(one.Setting.Vlan)} · {one.Setting.Rate}",
        one.State == ReservationState.Placed
            ? one.Paths.Length.Counted("path") + (one.Unprotected == "" ? "" : Alarm("unprotected", one.Unprotected))
            : Alarm(one.State.Key(), one.Detail),
        ReferenceEquals(one, model.Reservation)));

    /// <summary>With a channel chosen, each port's figures count that channel alone.</summary>
    private IEnumerable<Match> Routers() =>
        from views in model.Network.RouterPorts.GroupBy(router => $"{router.Switch}:{router.Port}")
        let asked = views.SelectMany(router => router.Requests)
            .Where(request => model.Channel?.Group.Contains(request.Group) ?? true).ToList()
        let kinds = views.Select(router => (router.IsDomain ? "Espalier" : router.SpeaksPim ? "PIM" : router.Protocol)
            + VlanIds.SuffixIfTagged(router.Vlan))
        let addresses = views.SelectMany(router => router.Addresses, (_, address) => $"{address}")
        let first = views.First()
        select Matching(
            model.Chosen.Cleared() with { Link = views.Key },
            [first.Name ?? views.Key, views.Key, first.PortName],
            string.Join(" · ", [first.PortName, .. kinds.Distinct(), .. addresses]),
            Figure(asked.Count, "asked for") + Figure(asked.Count(one => one.IsArriving), "arriving"),
            model.Chosen.Link == views.Key);

    private IEnumerable<Match> Switches() => model.Network.Switches.OrderBy(one => one.Id.Value).Select(one => Matching(
        model.Chosen.Cleared() with { Switch = one.Name }, [one.Name], $"{one.Id}",
        one.Up ? one.Ports.Counted("port") : Alarm("down"), ReferenceEquals(one, model.Switch)));

    /// <summary>A port's number and interface have to be typed whole, or every switch would bring its ports.</summary>
    private IEnumerable<Match> Ports(List<PortView> hostPorts) =>
        from link in model.Links
        let own = link.Directions.Select(end => end.Name).OfType<string>().ToList()
        let isNamed = hostPorts.Exists(port => link.HasEnd($"{port}"))
            || link.Directions.Any(end => end.PortName == find || MapLink.PortOf(end) == find)
            || link.Directions.Any(end => end.To is not null && $"{end.From}-{end.To}" == find)
        where isNamed || own.Exists(HoldsTyped)
        select new Match(
            model.Chosen.Cleared() with { Link = link.Key }, [link.Name, .. isNamed ? [find] : own],
            link.Forth.PortName, StateOf(link), link == model.Link, IsFound: true);

    /// <param name="Names">What it can be found by. The first is its title.</param>
    private sealed record Match(
        Selection Choice, string[] Names, string Detail, string Figures, bool IsChosen, bool IsFound);
}
