using Espalier.Control.Primitives;
using Espalier.Settings;
using Entries = System.Collections.Generic.Dictionary<string, System.Collections.Generic.Dictionary<string, string>>;

namespace Espalier.Server.Intents;

/// <summary>Says in words how one line-up differs from another, with both values of each key.</summary>
internal static class LineupChanges
{
    private static readonly Dictionary<string, string> Defaults = KeysOf(new ChannelSetting(default(IpPrefix)));

    /// <summary>By each entry's group, source and VLAN, its keys as users read them.</summary>
    public static Entries Describe(IEnumerable<ChannelSetting> lineup)
    {
        Entries entries = [];
        foreach (var entry in lineup)
        {
            entries[$"{ChannelIdentity.Of(entry)}"] = KeysOf(entry);
        }

        return entries;
    }

    /// <param name="origin">Who or what made the change, such as <c>by root at 127.0.0.1</c>.</param>
    public static IEnumerable<EngineEvent> Between(
        ImmutableArray<ChannelSetting> before, ImmutableArray<ChannelSetting> after, string origin)
    {
        var touched = before.Except(after).Concat(after.Except(before)).Select(ChannelIdentity.Of).ToHashSet();
        bool IsTouched(ChannelSetting entry) => touched.Contains(ChannelIdentity.Of(entry));
        return Between(Describe(before.Where(IsTouched)), Describe(after.Where(IsTouched)), origin);
    }

    public static IEnumerable<EngineEvent> Between(Entries before, Entries after, string origin)
    {
        foreach (var identity in before.Keys.Union(after.Keys))
        {
            var (old, next) = (before.GetValueOrDefault(identity), after.GetValueOrDefault(identity));
            var differences = string.Join(
                ", ",
                from key in Defaults
                let was = old?.GetValueOrDefault(key.Key) ?? key.Value
                let now = next?.GetValueOrDefault(key.Key) ?? key.Value
                where was != now && (key.Key != "name" || (old is not null && next is not null))
                select old is null ? $"{key.Key} {now}"
                    : next is null ? $"{key.Key} was {was}"
                    : $"{key.Key} from {was} to {now}");
            if (old is null || next is null || differences != "")
            {
                var name = (next ?? old)!.GetValueOrDefault("name") is { } own && own != Defaults["name"] ? own : null;
                var verb = old is null ? "added" : next is null ? "removed" : "changed";
                var text = $"{(name is null ? identity : $"{name} ({identity})")} was {verb} {origin}"
                    + (differences == "" ? "" : $": {differences}");
                yield return new(EventKind.ChannelEdited, null, text)
                {
                    Channel = name ?? identity,
                    Group = IpAddress.TryParse(identity.Split(' ')[0], out var group) ? group : null,
                };
            }
        }
    }

    private static Dictionary<string, string> KeysOf(ChannelSetting entry) => ChannelKeys.All
        .Select(key => (Name: key.Column.Name, Value: key.Cell?.Of(entry) ?? $"{key.Json.Of(entry)}"))
        .Prepend((Name: "name", Value: entry.Name ?? ""))
        .Append((Name: "viewers", Value: entry.Viewers.IsEmpty ? "all" : string.Join(' ', entry.Viewers)))
        .ToDictionary(key => key.Name, key => key.Value == "" ? "none" : key.Value);
}
