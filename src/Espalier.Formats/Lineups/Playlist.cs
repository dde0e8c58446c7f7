using System.Text.RegularExpressions;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>Reads M3U playlists and bare "name,address" lists, which are often mixed in one file.</summary>
internal static partial class Playlist
{
    private static readonly char[] Separators = [.. Sheet.Delimiters, '，', ' '];

    /// <summary>A list may have a title, or a heading above each entry. Other text has far more such lines.</summary>
    public static bool IsBareList(TextFile file) => file.Lines
        .Where(line => line.Text[0] != '#' && IsEntry(line.Text))
        .Sum(line => StreamAddress.Find(line.Text) >= 0 ? 1 : -1) >= -1;

    public static void Read(TextFile file, ChannelSetting defaults, LineupFile lineup)
    {
        (int Line, string Name)? announced = null;
        foreach (var (number, line) in file.Lines)
        {
            if (line.StartsWith("#EXTINF", StringComparison.OrdinalIgnoreCase))
            {
                SkipIfAnnounced();
                announced = (number, TitleOf(line));
            }
            else if (line.StartsWith('#'))
            {
                // An address that is commented out also discards the title above it.
                announced = StreamAddress.Find(line.TrimStart('#', ' ')) == 0 ? null : announced;
            }
            else if (IsEntry(line))
            {
                var (name, address, rest) = announced is { } title ? (title.Name, line, "") : SplitEntry(line);
                announced = null;
                lineup.Add(number, name, () => StreamAddress.Parse(address, defaults));
                if (rest.Length > 0)
                {
                    file.Warn(number, $"{rest.Quoted()} is not used, since no header row says what it is");
                }
            }
        }

        SkipIfAnnounced();

        void SkipIfAnnounced()
        {
            if (announced is { } title)
            {
                lineup.Skip(title.Line, title.Name, "no address follows it");
            }
        }
    }

    private static bool IsEntry(string line) =>
        line.Trim(Separators) is not ("" or "sep=") && !line.Contains("#genre#", StringComparison.OrdinalIgnoreCase);

    /// <summary>The text after the first comma that is outside quotes, or else the name that the guide uses.</summary>
    private static string TitleOf(string line)
    {
        var title = Title().Match(line) is { Success: true } match
            ? match.Groups[1].Value.Trim()
            : line.Count('"') % 2 == 1 ? line[(line.LastIndexOf(',') + 1)..].Trim() : "";
        return title.Length > 0 && title != line ? title : GuideName().Match(line).Groups[1].Value.Trim();
    }

    private static (string Name, string Address, string Unread) SplitEntry(string line)
    {
        var start = StreamAddress.Find(line);
        if (start < 0)
        {
            return ("", line, "");
        }

        var end = !StreamAddress.IsCommand(line[start..])
            && line.IndexOfAny([.. Sheet.Delimiters, '"', ' '], start) is >= 0 and var stop
                ? stop
                : line.Length;
        var quoted = start > 0 && line[start - 1] == '"';
        var before = Unquote(line[..(quoted ? start - 1 : start)]);
        var after = Unquote(line[(quoted && end < line.Length ? end + 1 : end)..]);
        return before.Length > 0 ? (before, line[start..end], after) : (after, line[start..end], "");
    }

    private static string Unquote(string cell) =>
        cell.Trim(Separators) is ['"', .. var inner, '"'] ? inner.Replace("\"\"", "\"").Trim() : cell.Trim(Separators);

    [GeneratedRegex("""^(?>[^",]+|"[^"]*")*,(.*)$""")]
    private static partial Regex Title();

    [GeneratedRegex("tvg-name=\"([^\"]*)\"", RegexOptions.IgnoreCase)]
    private static partial Regex GuideName();
}
