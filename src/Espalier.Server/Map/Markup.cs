using System.Text;
using Espalier.Control.Primitives;
using Espalier.Control.Views;

namespace Espalier.Server.Map;

/// <summary>
/// The pieces of HTML that the map's lists are made of. Their texts are escaped here, and figures are markup.
/// </summary>
internal static class Markup
{
    /// <summary>An element with the same id is updated in place, and so keeps its focus.</summary>
    public static string Id(string list, string key) => $"{list}-{Convert.ToHexString(Encoding.UTF8.GetBytes(key))}";

    /// <param name="list">It tells the row's id from that of the same choice in another list.</param>
    /// <param name="isChosen">A click on it then clears the selection.</param>
    public static string Row(
        string list, Selection choice, string title, string detail, string figures = "", bool isChosen = false) => $"""
        <a id="{Id(list, choice.Address)}" href="{(isChosen ? "#" : choice.Address.AsMarkup())}"
         aria-current="{(isChosen ? "true" : "false")}">
        <div><b>{title.AsMarkup()}</b><small>{detail.AsMarkup()}</small></div>
        <div class="figures">{figures}</div></a>
        """;

    public static string Row(string list, ViewerView viewer, Selection chosen)
    {
        var place = (viewer.PortName is null ? "" : $"{viewer.PortName}, ")
            + $"{viewer.Switch}:{viewer.Port}{VlanIds.SuffixIfTagged(viewer.Vlan)}";
        var subject = viewer.Channel.Contains('/') ? $"{viewer.Group}" : viewer.Channel;
        var trouble = viewer.Reason != Reason.None ? viewer.Reason.InWords()
            : viewer.IsOffAir ? "off air"
            : viewer.IsLossy ? "loses packets"
            : null;
        var choice = Selection.Of(viewer);
        return Row(
            $"{list}{viewer.Vlan}", choice, viewer.Host?.ToString() ?? "The port", $"at {place}, for {subject}",
            trouble is null ? "watching" : Alarm(trouble), choice == chosen);
    }

    /// <summary>The first rows under a heading, and what to do for the others. Nothing if there are none.</summary>
    public static string Section(string heading, IEnumerable<string> rows, int most, string forMore)
    {
        var first = rows.Take(most + 1).ToList();
        return first.Count == 0 ? "" : $"""<section id="{Id("section", heading)}"><h2>{heading.AsMarkup()}</h2>"""
            + string.Concat(first.Take(most))
            + (first.Count > most ? Paragraph($"These are the first {most}. {forMore}") : "")
            + "</section>";
    }

    public static string Paragraph(string text) => $"<p>{text.AsMarkup()}</p>";

    public static string Figure(int count, string what) => $"<span><b>{count:N0}</b> {what}</span>";

    public static string Figure(int count, string one, string many) => Figure(count, count == 1 ? one : many);

    public static string Alarm(int count, string what) =>
        count == 0 ? "" : $"""<span class="alarm"><b>{count:N0}</b> {what}</span>""";

    public static string Alarm(string text, string? hint = null) =>
        $"""<span class="alarm"{(hint is null ? "" : $" title=\"{hint.AsMarkup()}\"")}>{text.AsMarkup()}</span>""";

    /// <summary>What is wrong with a link, or else how full it is.</summary>
    public static string StateOf(MapLink link) => !link.Forth.Up ? Alarm(link.Forth.Blocked ? "blocked" : "down")
        : link.Loss > 0 ? Alarm($"loses {link.Loss:0.#%}")
        : $"{link.Share:0%} reserved";
}
