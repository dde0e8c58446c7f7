using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Lineup;

/// <summary>The line-up, and the entries of it that a group falls under.</summary>
internal sealed class ChannelTable(EventReporter events, ActiveConfiguration settings)
{
    private Dictionary<(IpPrefix Group, IpAddress? Source, VlanId? Vlan), Channel> channels = [];
    private Dictionary<IpPrefix, Channel[]> byPrefix = [];
    private int[] lengths = [];
    private bool lendsAny;

    /// <summary>The entries of the line-up; none if there is no line-up.</summary>
    public IReadOnlyCollection<Channel> Configured => channels.Values;

    /// <summary>The least priority of any channel that reserves. One at this priority can pre-empt nothing.</summary>
    public int LowestPriority { get; private set; }

    /// <summary>Some channel has a delay bound.</summary>
    public bool HasBounds { get; private set; }

    /// <summary>Some channel names the port of its sender.</summary>
    public bool HasSenderPorts { get; private set; }

    /// <summary>The algorithms that a stream can be routed by.</summary>
    public IEnumerable<Algorithm> Algorithms =>
        Configured.Select(channel => channel.Requirement).Prepend(RequirementOf(null))
            .Select(requirement => requirement.Algorithm)
            .Distinct();

    /// <summary>What a stream that is shut out gets: a tree that never grows, and reserves nothing.</summary>
    public QosRequirement Unreserved => RequirementOf(null);

    /// <summary>Whether a group would be forwarded: it is in the line-up, or there is none.</summary>
    public bool Covers(IpAddress group) =>
        Find(new GroupKey(group)).Length > 0 || Configured.Any(each => each.Group.Contains(group));

    /// <summary>Whether a group is for discovery or clocks, whether or not there is a line-up.</summary>
    public bool IsServiceGroup(IpAddress group) => IsServiceGroup(group, longerThan: -1);

    public bool NamesSource(GroupKey group) =>
        channels.Count > 0 && Array.Exists(Find(group), channel => channel.Setting?.Source is not null);

    /// <summary>The group that a viewer's join is for: that of a VLAN whose channel it may watch, or its own.</summary>
    public GroupKey Watched(GroupKey joined) => !lendsAny ? joined
        : Listed(joined, orLent: true) is [{ Vlan: { } sent } first, ..]
        && !IsServiceGroup(joined.Address, first.Group.Length)
            ? joined with { Vlan = sent }
        : joined;

    public void WarnOfUnlisted(GroupKey group) =>
        events.WarnOnce(null, $"Group {group} is not in the line-up, and is not forwarded. To forward it, add "
            + $"`{{ group: '{group.Address}' }}` under `channels`");

    /// <summary>Takes the line-up from the configuration, and reports the channels that have changed.</summary>
    public void Load()
    {
        var (before, names) = (channels, new HashSet<string>());
        channels = [];
        foreach (var entries in settings.Current.Channels.GroupBy(
            setting => (setting.Group, setting.Source, Channel.VlanOf(setting))))
        {
            var setting = entries.Last();
            var (name, requirement) = (Unique(setting, names), RequirementOf(setting));
            var channel = before.GetValueOrDefault(entries.Key) ?? new Channel(setting.Group, name, requirement);
            var hasChanged = channel.Setting is { } old
                && (channel.Requirement != requirement || old.Priority != setting.Priority);
            (channel.Name, channel.Requirement, channel.Setting) = (name, requirement, setting);
            channels[entries.Key] = channel;
            if (hasChanged)
            {
                ReportChange(channel);
            }
        }

        Pair();
        byPrefix = Configured.GroupBy(channel => channel.Group).ToDictionary(same => same.Key, same => same.ToArray());
        lengths = [.. byPrefix.Keys.Select(prefix => prefix.Length).Distinct().OrderDescending()];
        HasBounds = Configured.Any(channel => channel.Requirement.Bound.Limit is not null);
        HasSenderPorts = Configured.Any(channel => channel.Setting!.SenderAt is not null);
        lendsAny = Configured.Any(channel => channel.Setting!.ViewerVlans is not null);
        LowestPriority = Configured.Where(channel => channel.Requirement.Rate > Rate.Zero)
            .Min(channel => channel.Setting?.Priority) ?? 0;
        foreach (var channel in Configured)
        {
            channel.LowestPriority = LowestPriority;
        }
    }

    private void Pair()
    {
        var pairs = new DiversePairs(Configured.Select(channel => channel.Setting!));
        foreach (var channel in Configured)
        {
            channel.Partner = pairs.PartnerOf(channel.Setting!) is { } other
                ? channels[(other.Group, other.Source, Channel.VlanOf(other))]
                : null;
        }

        foreach (var (_, text) in pairs.Faults)
        {
            events.WarnOnce(null, text);
        }
    }

    private static string Unique(ChannelSetting setting, HashSet<string> taken)
    {
        var address = setting.Source is { } source ? $"{source}@{setting.Group}" : setting.Group.ToString();
        address += Channel.VlanOf(setting)?.Suffix;
        var name = string.IsNullOrEmpty(setting.Name) ? address : setting.Name;
        while (!taken.Add(name))
        {
            name = $"{name} ({address})";
        }

        return name;
    }

    /// <summary>
    /// The entries of the longest prefix that holds the group. A service group gets its own, as does every group when
    /// there is no line-up.
    /// </summary>
    /// <param name="before">What the group had until now, if it is in use.</param>
    public Channel[] Find(GroupKey group, Channel[]? before = null)
    {
        var listed = Listed(group, orLent: false);
        var isService = channels.Count > 0
            && IsServiceGroup(group.Address, longerThan: listed is [] ? -1 : listed[0].Group.Length);
        if (channels.Count > 0 && !isService)
        {
            return listed;
        }

        var own =
            before is [{ Setting: null } kept] ? kept : new Channel(IpPrefix.Of(group.Address), $"{group}", default);
        (own.Requirement, own.IsService) = (Unreserved, IsServiceGroup(group.Address));
        own.ServiceRate = isService ? settings.Current.ServiceGroups.Rate * (1 + settings.Current.Headroom) : null;
        return [own];
    }

    /// <summary>
    /// Of one prefix, the entries for the VLAN itself go before those that it may watch, then those for any.
    /// </summary>
    private Channel[] Listed(GroupKey group, bool orLent)
    {
        foreach (var length in lengths)
        {
            if (byPrefix.TryGetValue(IpPrefix.Around(group.Address, length), out var all)
                && ForVlan(all, group.Vlan, orLent) is [_, ..] found)
            {
                return found;
            }
        }

        return [];
    }

    private static Channel[] ForVlan(Channel[] all, VlanId vlan, bool orLent) =>
        Array.TrueForAll(all, channel => channel.Vlan is null) ? all
        : Array.FindAll(all, channel => channel.Vlan == vlan) is [_, ..] own ? own
        : Array.FindAll(all, channel => orLent && channel.Lends(vlan)) is [_, ..] lent ? lent
        : Array.FindAll(all, channel => channel.Vlan is null);

    private bool IsServiceGroup(IpAddress group, int longerThan)
    {
        foreach (var prefix in settings.Current.ServiceGroups.Groups)
        {
            if (prefix.Length > longerThan && prefix.Contains(group))
            {
                return true;
            }
        }

        return false;
    }

    private QosRequirement RequirementOf(ChannelSetting? setting) => new(
        (setting?.Rate ?? Rate.Zero) * (1 + Math.Max(settings.Current.Headroom, setting?.PacketSize is { } size
            ? Framing.Of(setting, hasTag: setting.Vlan > 0, comesTagged: true).HeadroomFor(size)
            : 0)),
        setting?.Burst ?? ChannelSetting.DefaultBurst,
        setting?.MaxDelay ?? DelayBound.None,
        (MulticastAlgorithm)settings.AlgorithmNamed(
            setting?.Algorithm ?? settings.Current.Algorithm ?? Routing.Algorithms.Default.Name));

    private void ReportChange(Channel channel)
    {
        var (rate, _, bound, algorithm) = channel.Requirement;
        var detail = $"{channel.Name} now reserves {rate} at priority {channel.Setting?.Priority}, "
            + $"routed by {algorithm.Name}; delay bound: {bound}";
        events.Report(new EngineEvent(EventKind.ChannelChanged, null, detail) { Channel = channel.Name });
    }
}
