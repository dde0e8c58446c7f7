using System.Buffers.Text;
using System.Text;
using System.Text.RegularExpressions;
using Espalier.Server.Messages;
using Espalier.Server.Primitives;

namespace Espalier.Server.Api;

/// <summary>
/// One request for a page. The token holds the key of the last item given, so an item that stays in the list is given
/// exactly once, even if others are added or removed.
/// </summary>
internal sealed partial class Paging
{
    private const int DefaultSize = 500;
    private const int MaxSize = 5000;
    private const string TokenPrefix = "after ";

    private readonly int size;
    private readonly string? after;

    public Paging(int pageSize, string pageToken)
    {
        size = pageSize switch
        {
            < 0 => throw RequestFields.Invalid("page_size", "must not be negative"),
            0 => DefaultSize,
            _ => Math.Min(pageSize, MaxSize),
        };
        if (pageToken != "")
        {
            var text = Base64Url.IsValid(pageToken)
                ? Encoding.UTF8.GetString(Base64Url.DecodeFromChars(pageToken))
                : "";
            after = text.StartsWith(TokenPrefix, StringComparison.Ordinal)
                ? text[TokenPrefix.Length..]
                : throw RequestFields.Invalid("page_token", "is not one that this controller gave");
        }
    }

    public int Size => size;

    /// <summary>The key of the last item given; null on the first page.</summary>
    public string? After => after;

    public static string TokenAfter(string key) => Base64Url.EncodeToString(Encoding.UTF8.GetBytes(TokenPrefix + key));

    /// <summary>
    /// Sorts numbers and addresses by their value, so that s2 comes before s10, and ff15::a before ff15::10.
    /// </summary>
    public static string Sortable(string key)
    {
        var numeric = key.Contains(':') ? string.Join(' ', key.Split(' ').Select(Ipv6AsNumber)) : key;
        return $"{Digits().Replace(numeric, digits => digits.Value.PadLeft(20, '0'))}\0{key}";
    }

    /// <summary>Where to start in a list whose keys begin with a group.</summary>
    public IpAddress FirstGroup(GroupFilter range) =>
        IpAddress.TryParse(after?.Split(' ')[0], out var group) && group > range.First ? group : range.First;

    /// <summary>
    /// Takes whole groups from a lazy list that is ordered by group, until they hold the page and one more item.
    /// </summary>
    public IEnumerable<T?> TakeGroups<T>(IEnumerable<T?> items, GroupFilter range, Func<T, IpAddress> groupOf)
        where T : class
    {
        var (first, last, later) = (FirstGroup(range), default(IpAddress), 0);
        foreach (var item in items)
        {
            if (item is not null)
            {
                var group = groupOf(item);
                if (!range.Contains(group) || (later > size && group != last))
                {
                    yield break;
                }

                (last, later) = (group, later + (group == first && after is not null ? 0 : 1));
            }

            yield return item;
        }
    }

    public (IEnumerable<T> Items, string NextToken) TakePage<T>(IEnumerable<T> items, Func<T, string> keyOf)
    {
        var start = after is null ? "" : Sortable(after);
        var page = items.Select(item => (Item: item, Key: Sortable(keyOf(item))))
            .Where(keyed => string.CompareOrdinal(keyed.Key, start) > 0)
            .OrderBy(keyed => keyed.Key, StringComparer.Ordinal)
            .Take(size + 1)
            .Select(keyed => keyed.Item)
            .ToList();
        return (page.Take(size), page.Count > size ? TokenAfter(keyOf(page[size - 1])) : "");
    }

    // The tilde sorts after every digit, as IPv6 groups do after those of IPv4.
    private static string Ipv6AsNumber(string word) =>
        word.Contains(':') && IpPrefix.TryParse(word, out var range) ? $"~{range.Address.V6:D39}/{range.Length}" : word;

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Digits();
}
