using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>
/// Reads session descriptions (RFC 8866), with their source filters (RFC 4570). Each group of a session is a channel.
/// A <c>b=</c> line gives no rate: ffmpeg writes 200 kbit/s there for a stream of any rate.
/// </summary>
internal static class Sdp
{
    public static void Read(TextFile file, ChannelSetting defaults, LineupFile lineup)
    {
        List<List<Part>> sessions = [];
        foreach (var (number, line) in file.Lines)
        {
            if (line == "v=0")
            {
                sessions.Add([new Part(number)]);
            }
            else if (sessions is [.., var session])
            {
                if (line.StartsWith("m=", StringComparison.Ordinal))
                {
                    session.Add(new Part(number));
                }

                session[^1].Lines.Add((number, line));
            }
        }

        sessions.ForEach(parts => ReadSession(parts[0], parts[1..], defaults, lineup));
    }

    private static void ReadSession(Part session, List<Part> media, ChannelSetting defaults, LineupFile lineup)
    {
        var title = session.Values("s=").FirstOrDefault().Text is { } text and not "-" ? text : "";
        var streams = (
            from part in media.DefaultIfEmpty(session)
            from connection in part.Values("c=", session)
            let words = connection.Text.Split(' ', StringSplitOptions.RemoveEmptyEntries)
            let address = words.LastOrDefault("").Split('/')
            from source in SourcesOf(address[0], part.Values("a=source-filter:", session)).DefaultIfEmpty()
            let isLayered = address.Length > (words.Contains("IP6") ? 1 : 2) && address[^1] != "1"
            select (connection.Number, part.Label, Group: address[0], Source: source, IsLayered: isLayered))
            .DistinctBy(stream => (stream.Group, stream.Source))
            .ToList();
        if (streams.Count == 0)
        {
            lineup.Skip(session.Number, title, "the session has no line c= with an address");
        }

        foreach (var (line, label, group, source, isLayered) in streams)
        {
            var name = title.Length > 0 && streams.Exists(other => other.Group != group)
                ? $"{title} ({(streams.Exists(other => other.Group != group && other.Label == label) ? group : label)})"
                : title;
            lineup.Add(line, name, () => isLayered
                ? throw new FormatException("this stands for several groups; give each a line c= of its own")
                : StreamAddress.Parse(source is null ? group : $"{Bracketed(source)}@{Bracketed(group)}", defaults));
        }
    }

    private static string Bracketed(string address) => address.Contains(':') ? $"[{address}]" : address;

    private static IEnumerable<string> SourcesOf(string group, List<(int Number, string Text)> filters) =>
        filters.SelectMany(filter =>
            filter.Text.Split(' ', StringSplitOptions.RemoveEmptyEntries) is ["incl", _, _, var to, .. var sources]
            && (to == "*" || to.Equals(group, StringComparison.OrdinalIgnoreCase))
                ? sources
                : []);

    /// <summary>The lines of a session before its first medium, or those of one medium.</summary>
    private sealed record Part(int Number)
    {
        public List<(int Number, string Text)> Lines { get; } = [];

        /// <summary>What tells a medium from the others: its identifier, or else its kind.</summary>
        public string? Label => Values("a=mid:").Concat(Values("m=")).FirstOrDefault().Text?.Split(' ')[0];

        /// <summary>What follows a prefix in this part, or else in the session's own lines.</summary>
        public List<(int Number, string Text)> Values(string prefix, Part? session = null) =>
            Lines.FindAll(line => line.Text.StartsWith(prefix, StringComparison.Ordinal)) is [_, ..] found
                ? found.ConvertAll(line => (line.Number, line.Text[prefix.Length..].Trim()))
                : session?.Values(prefix) ?? [];
    }
}
