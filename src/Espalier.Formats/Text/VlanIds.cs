using System.Text.RegularExpressions;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>
/// Reads and writes 802.1Q VLAN ids, with 0 for the untagged network. Each parser throws <see cref="FormatException"/>
/// with a message for the user.
/// </summary>
public static partial class VlanIds
{
    /// <summary>802.1Q reserves 4095.</summary>
    public const ushort Max = 4094;

    public static ushort Parse(string text, DecimalMark mark = DecimalMark.Point)
    {
        if (Names.Fold(text) == "untagged")
        {
            return 0;
        }

        var digits = Label().Replace(Names.Narrow(text).Trim(), "");
        return digits is [>= '0' and <= '9', ..] && Numbers.Parse(digits, mark) is <= Max and var id
            && double.IsInteger(id)
            ? (ushort)id
            : throw new FormatException($"{text.Quoted()} is not a VLAN id from 1 to {Max}, or 0 for untagged");
    }

    /// <summary>An id, or null for "any".</summary>
    public static ushort? ParseOrAny(string text, DecimalMark mark = DecimalMark.Point) =>
        Names.Fold(text) == "any" ? null : Parse(text, mark);

    /// <summary>Ids and ranges, as in "10, 20-29". The result is in order, and has no repeats.</summary>
    public static ImmutableArray<ushort> ParseList(string text)
    {
        var ids = new SortedSet<ushort>();
        var items = Separator().Split(Dash().Replace(Names.Narrow(text).Trim().Trim('[', ']'), "-"));
        foreach (var item in items.Where(item => item != "" && Names.Fold(item) != "vlan").Distinct())
        {
            if (item is ['0', >= '0' and <= '9', ..])
            {
                throw new FormatException(
                    $"{text.Quoted()} may be one number or several; write ids without separators or leading zeros");
            }

            var (first, last) = item.Split('-') is [not "" and var from, not "" and var to]
                ? (Parse(from), Parse(to))
                : (Parse(item), Parse(item));
            ids.UnionWith(first <= last
                ? Enumerable.Range(first, last - first + 1).Select(id => (ushort)id)
                : throw new FormatException($"{item.Quoted()} runs backwards; write {last}-{first}"));
        }

        return [.. ids];
    }

    /// <summary>A list or "all"; null for an empty list or "none".</summary>
    public static ViewerVlans? ParseViewers(string text) => Names.Fold(text) switch
    {
        "all" => ViewerVlans.All,
        "none" => null,
        _ => ParseList(text) is { IsEmpty: false } ids ? new ViewerVlans(ids) : null,
    };

    /// <summary>As <see cref="ParseList"/> reads it. Three or more ids in a row become a range.</summary>
    public static string Format(IEnumerable<ushort> ids) => string.Join(", ", ids.Distinct().Order().Index()
        .GroupBy(id => id.Item - id.Index, id => id.Item)
        .Select(run => run.Count() > 2 ? $"{run.First()}-{run.Last()}" : string.Join(", ", run)));

    /// <summary>As <see cref="ParseViewers"/> reads it.</summary>
    public static string Format(ViewerVlans? viewers) =>
        viewers is null ? "" : viewers.Ids.IsEmpty ? "all" : Format(viewers.Ids);

    /// <summary>Words to put after the name of a setting: nothing for any VLAN, or such as " on VLAN 10".</summary>
    public static string Suffix(uint? vlan) => vlan switch
    {
        null => "",
        0 => " untagged",
        _ => $" on VLAN {vlan}",
    };

    /// <summary>Words to put after a host, port or group: nothing for the untagged network.</summary>
    public static string SuffixIfTagged(this uint vlan) => vlan == 0 ? "" : Suffix(vlan);

    [GeneratedRegex("^vlan *", RegexOptions.IgnoreCase)]
    private static partial Regex Label();

    [GeneratedRegex(@"[\s,;|]+")]
    private static partial Regex Separator();

    [GeneratedRegex(" ?[-–] ?")]
    private static partial Regex Dash();
}
