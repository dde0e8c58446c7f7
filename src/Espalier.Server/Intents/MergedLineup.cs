using Espalier.Settings;

namespace Espalier.Server.Intents;

/// <summary>The files' line-up, with the entries and changes from the API laid over it.</summary>
internal sealed class MergedLineup
{
    private readonly Dictionary<IpPrefix, List<ChannelSetting>> byGroup = [];
    private readonly SortedSet<int> lengths = [];
    private readonly Dictionary<ChannelIdentity, (ChannelSetting Entry, object Intent)> made = [];

    public MergedLineup(ImmutableArray<ChannelSetting> file, IEnumerable<object> intents)
    {
        file.ToList().ForEach(Add);
        foreach (var whole in intents.OfType<ChannelSetting>())
        {
            Make(whole, whole);
        }

        // The wider goes first, so that the narrower lies over it.
        foreach (var change in intents.OfType<ChannelChange>()
            .OrderBy(each => (each.Identity.Group.Length, each.Identity.Vlan.HasValue, each.Identity.Source.HasValue)))
        {
            var under = Under(change.Identity);
            if (under is [] && change.StandsAlone)
            {
                // An entry for another source or VLAN still says who may watch, and at what rate.
                var nearest = Covering(change.Identity.Group).Find(each => MakerOf(each) is null);
                Make(change.Over(nearest), change);
            }

            under.ForEach(each => Make(change.Over(each), change));
        }

        Entries = [.. file.Where(each => MakerOf(each) is null), .. made.Values.Select(each => each.Entry)];
    }

    public ImmutableArray<ChannelSetting> Entries { get; }

    /// <summary>The last intent to have shaped an entry; null if it is as a file has it.</summary>
    public object? MakerOf(ChannelSetting entry) => made.GetValueOrDefault(ChannelIdentity.Of(entry)).Intent;

    public List<ChannelSetting> MadeBy(object intent) =>
        [.. made.Values.Where(each => ReferenceEquals(each.Intent, intent)).Select(each => each.Entry)];

    /// <summary>The entry with just this group, source and VLAN, or else those that serve any of its streams.</summary>
    public List<ChannelSetting> Under(ChannelIdentity identity)
    {
        var all = Covering(identity.Group);
        if (all.Find(each => ChannelIdentity.Of(each) == identity) is { } same)
        {
            return [same];
        }

        static List<ChannelSetting> OwnOrAny<T>(List<ChannelSetting> among, T? wanted, Func<ChannelSetting, T?> of)
            where T : struct => wanted is null ? among
                : among.FindAll(each => wanted.Equals(of(each))) is [_, ..] own ? own
                : among.FindAll(each => of(each) is null);

        var inForce = all.FindAll(each => !all.Exists(
            other => other.Group.Length > each.Group.Length && (other.SentOn ?? each.SentOn) == each.SentOn));
        return OwnOrAny(OwnOrAny(inForce, identity.Vlan, each => each.SentOn), identity.Source, each => each.Source);
    }

    /// <summary>The longest prefixes come first.</summary>
    private List<ChannelSetting> Covering(IpPrefix groups) =>
    [
        .. lengths.Reverse().Where(length => length <= groups.Length)
            .SelectMany(length => byGroup.GetValueOrDefault(IpPrefix.Around(groups.Address, length)) ?? []),
    ];

    private void Make(ChannelSetting entry, object intent)
    {
        Add(entry);
        made[ChannelIdentity.Of(entry)] = (entry, intent);
    }

    private void Add(ChannelSetting entry)
    {
        var same = byGroup.GetValueOrDefault(entry.Group) ?? (byGroup[entry.Group] = []);
        same.RemoveAll(other => ChannelIdentity.Of(other) == ChannelIdentity.Of(entry));
        same.Add(entry);
        lengths.Add(entry.Group.Length);
    }
}
