using System.Buffers.Text;
using System.Text;
using System.Text.RegularExpressions;

namespace Espalier.Server;

/// <summary>
/// One request for a page. The token holds the key of the last item given, so an item that stays in the list is given
/// exactly once, whatever comes and goes around it.
/// </summary>
internal sealed partial class Paging
{
    private const int UsualSize = 500;
    private const int LargestSize = 5000;
    private const string Mark = "after ";

    private readonly int size;
    private readonly string? after;

    public Paging(int pageSize, string pageToken)
    {
        size = pageSize switch
        {
            < 0 => throw Fields.Wrong("page_size", "must not be negative"),
            0 => UsualSize,
            _ => Math.Min(pageSize, LargestSize),
        };
        if (pageToken != "")
        {
            var text = Base64Url.IsValid(pageToken)
                ? Encoding.UTF8.GetString(Base64Url.DecodeFromChars(pageToken))
                : "";
            after = text.StartsWith(Mark, StringComparison.Ordinal)
                ? text[Mark.Length..]
                : throw Fields.Wrong("page_token", "is not one that this controller gave");
        }
    }

    /// <summary>Sorts numbers by their value, so that s2 comes before s10.</summary>
    public static string Sortable(string key) =>
        $"{Digits().Replace(key, digits => digits.Value.PadLeft(20, '0'))}\0{key}";

    /// <summary>Where to start in a list whose keys begin with a group.</summary>
    public IpAddress FirstGroup(IpPrefix range) =>
        IpAddress.TryParse(after?.Split(' ')[0], out var group) && group > range.Address ? group : range.Address;

    /// <summary>
    /// Takes whole groups from a lazy list that is ordered by group, until they must hold the page and one item more.
    /// </summary>
    public List<T> Enough<T>(IEnumerable<T> items, IpPrefix range, Func<T, IpAddress> groupOf)
    {
        var (taken, first, later) = (new List<T>(), FirstGroup(range), 0);
        foreach (var item in items)
        {
            var group = groupOf(item);
            if (!range.Contains(group) || (later > size && group != groupOf(taken[^1])))
            {
                break;
            }

            taken.Add(item);
            later += group == first && after is not null ? 0 : 1;
        }

        return taken;
    }

    public (IEnumerable<T> Items, string NextToken) Cut<T>(IEnumerable<T> items, Func<T, string> keyOf)
    {
        var start = after is null ? "" : Sortable(after);
        var page = items.Select(item => (Item: item, Key: Sortable(keyOf(item))))
            .Where(keyed => string.CompareOrdinal(keyed.Key, start) > 0)
            .OrderBy(keyed => keyed.Key, StringComparer.Ordinal)
            .Take(size + 1)
            .Select(keyed => keyed.Item)
            .ToList();
        var token = page.Count > size ? Mark + keyOf(page[size - 1]) : "";
        return (page.Take(size), Base64Url.EncodeToString(Encoding.UTF8.GetBytes(token)));
    }

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Digits();
}
