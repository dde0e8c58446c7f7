using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>The configured channels, found by group.</summary>
internal sealed class Lineup(Context context)
{
    private Dictionary<(IpPrefix Group, IpAddress? Source), Channel> channels = [];
    private Dictionary<IpPrefix, Channel[]> byPrefix = [];
    private int[] lengths = [];

    public IReadOnlyCollection<Channel> Channels => channels.Values;

    /// <summary>The least priority of any channel that reserves. One at this priority can displace nothing.</summary>
    public int LowestPriority { get; private set; }

    /// <summary>
    /// The entries of the longest prefix that holds the group. With no line-up, it gets one of its own.
    /// </summary>
    /// <param name="before">What the group had until now, if it is in use.</param>
    public Channel[] Find(IpAddress group, Channel[]? before = null)
    {
        if (channels.Count == 0)
        {
            var terms = TermsOf(null);
            var own = before is [{ Setting: null } kept] ? kept : new Channel(new(group, 32), group.ToString(), terms);
            own.Terms = terms;
            return [own];
        }

        foreach (var length in lengths)
        {
            if (byPrefix.TryGetValue(IpPrefix.Around(group, length), out var found))
            {
                return found;
            }
        }

        return [];
    }

    public Terms TermsOf(ChannelSetting? setting) => new(
        (setting?.Rate ?? Rate.Zero) * (1 + context.Configuration.Headroom),
        setting?.MaxDelay ?? DelayBound.None,
        (MulticastAlgorithm)context.AlgorithmNamed(
            setting?.Algorithm ?? context.Configuration.Algorithm ?? Routing.Algorithms.Default.Name));

    /// <summary>
    /// Takes the line-up from the configuration, and returns the channels that were there and have changed.
    /// </summary>
    public List<Channel> Load()
    {
        var (before, names, changed) = (channels, new HashSet<string>(), new List<Channel>());
        channels = [];
        foreach (var entries in context.Configuration.Channels.GroupBy(setting => (setting.Group, setting.Source)))
        {
            var setting = entries.Last();
            var (name, terms) = (Unique(setting, names), TermsOf(setting));
            var channel = before.GetValueOrDefault(entries.Key) ?? new Channel(setting.Group, name, terms);
            if (channel.Setting is { } old && (channel.Terms != terms || old.Priority != setting.Priority))
            {
                changed.Add(channel);
            }

            (channel.Name, channel.Terms, channel.Setting) = (name, terms, setting);
            channels[entries.Key] = channel;
        }

        byPrefix = Channels.GroupBy(channel => channel.Group).ToDictionary(same => same.Key, same => same.ToArray());
        lengths = [.. byPrefix.Keys.Select(prefix => prefix.Length).Distinct().OrderDescending()];
        LowestPriority = Channels.Where(channel => channel.Terms.Rate > Rate.Zero)
            .Min(channel => channel.Setting?.Priority) ?? 0;
        return changed;
    }

    private static string Unique(ChannelSetting setting, HashSet<string> taken)
    {
        var address = setting.Source is { } source ? $"{source}@{setting.Group}" : setting.Group.ToString();
        var name = string.IsNullOrEmpty(setting.Name) ? address : setting.Name;
        while (!taken.Add(name))
        {
            name = $"{name} ({address})";
        }

        return name;
    }
}
