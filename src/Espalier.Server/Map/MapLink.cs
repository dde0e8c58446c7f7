using Espalier.Control.Views;

namespace Espalier.Server.Map;

/// <summary>A link with both its directions.</summary>
/// <param name="Back">Null on a link to hosts, whose other direction is in <see cref="LinkView.Inward"/>.</param>
internal sealed record MapLink(LinkView Forth, LinkView? Back)
{
    /// <summary>The port by which it is chosen.</summary>
    public string Key => PortOf(Forth);

    public IEnumerable<LinkView> Directions => Back is null ? [Forth] : [Forth, Back];

    public string Name => Back is not null ? $"{Key} – {PortOf(Back)}"
        : Forth.Name is null ? Key
        : $"{Forth.Name} ({Key})";

    /// <summary>How much of what can be reserved is, in the fuller direction.</summary>
    public double Share => Directions.Select(link => ShareOf(link.Reserved, link.Limit))
        .Append(Forth.Inward is { } inward ? ShareOf(inward.Reserved, inward.Limit) : 0)
        .Max();

    public double Loss => Directions.Max(link => link.Loss.Share);

    /// <summary>Why it is kept empty; null if it is not.</summary>
    public string? Closure => Forth.IsDrained ? "drained" : Forth.IsAvoided ? "avoided" : null;

    /// <summary>A sentence or two for each direction.</summary>
    public IEnumerable<string> Figures => !Forth.Up ? [$"{Name} is {(Forth.Blocked ? "blocked" : "down")}{Note}"]
        : Forth.Inward is { } inward
            ? [FiguresOf(Forth), $"hosts → {Key}: {Reserved(inward.Reserved, inward.Limit)}"]
            : Directions.Select(link => FiguresOf(link) + Note);

    private string Note => Forth.IsDrained ? ". It is drained" : Forth.IsAvoided ? ". It is avoided for its loss" : "";

    /// <summary>Whom its loss hurts, in words.</summary>
    public string Hurt => Directions.SelectMany(link => link.Hurt)
        .Select(each => $"{each.Viewers.Counted("viewer")} of {each.Channel}").DefaultIfEmpty("no viewer").Listed();

    public static List<MapLink> AllOf(IEnumerable<LinkView> views)
    {
        var byPort = views.DistinctBy(link => (link.From, link.Port)).ToDictionary(link => (link.From, link.Port));
        return
        [
            .. from link in byPort.Values
               let back = link.To is null ? null : byPort.GetValueOrDefault((link.To, link.ToPort!.Value))
               where link.To is null || (back is not null && string.CompareOrdinal(PortOf(link), PortOf(back)) < 0)
               select new MapLink(link, back),
        ];
    }

    public static string PortOf(LinkView link) => $"{link.From}:{link.Port}";

    public bool HasEnd(string port) => Directions.Any(link => PortOf(link) == port);

    /// <summary>The same link, seen from its other end.</summary>
    public MapLink Reversed() => new(Back!, Forth);

    private static double ShareOf(Rate reserved, Rate limit) => reserved == Rate.Zero ? 0 : reserved / limit;

    private static string Reserved(Rate reserved, Rate limit) => $"{reserved} of {limit} reserved";

    private static string FiguresOf(LinkView link) =>
        $"{PortOf(link)} → {link.To ?? "hosts"}: {Reserved(link.Reserved, link.Limit)}, "
        + (link.Backup > Rate.Zero ? $"{link.Backup} of that for detours, " : "")
        + $"capacity {link.Figures.Capacity}, {link.Figures.Delay.InWords()}"
        + (link.BufferBytes > 0
            ? $", bursts need a buffer of {ByteSizes.InWords(link.BufferBytes)} and wait {link.LongestWait.InWords()}"
            : "")
        + (link.Loss.Share > 0 ? $". It loses {link.Loss}" : "");
}
