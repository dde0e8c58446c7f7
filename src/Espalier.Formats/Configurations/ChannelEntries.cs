using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>Reads the <c>playlists</c> and <c>channels</c> of a configuration.</summary>
internal static class ChannelEntries
{
    /// <summary>Playlists come first, so that an entry under <c>channels</c> overrides theirs.</summary>
    public static List<ChannelSetting> Read(Section top)
    {
        var channels = top.Items("playlists").SelectMany(item => ReadPlaylist(top, item)).ToList();
        var lines = new Dictionary<ChannelIdentity, int>();
        var names = new Spellings(top.File, "names");
        foreach (var entry in top.Children("channels"))
        {
            var group = entry.Require<IpPrefix>("group");
            if (entry.IsValid && ChannelRules.GroupError(group) is { } fault)
            {
                entry.Fail("group", entry.LineOf("group"), $"group: {fault}");
            }

            var channel = ReadSharedSettings(entry) with
            {
                Group = group,
                Name = entry.Get<string?>("name", null) is { } name ? names.Unify(entry.Line, name) : null,
            };
            if (entry.IsValid && ChannelRules.FamilyError(channel.Source, group.Address) is { } mixture)
            {
                entry.Fail("source", entry.LineOf("source"), $"source: {mixture}");
            }

            var identity = ChannelIdentity.OfStreams(channel);
            if (entry.IsValid && !lines.TryAdd(identity, entry.Line))
            {
                top.File.Warn(entry.Line, $"this entry for {group}{VlanIds.Suffix(identity.Vlan)} replaces the one on "
                    + $"line {lines[identity]}");
            }

            if (entry.IsValid && !channel.Viewers.IsEmpty
                && channel.Viewers.All(hosts => hosts.Address.IsV4 != group.Address.IsV4))
            {
                top.File.Warn(entry.Line, $"no host can watch {group}: all its 'viewers' are of the other IP version");
            }

            if (entry.IsValid && channel.Rate == Rate.Zero && channel is not { Burst: null, PacketSize: null })
            {
                top.File.Warn(entry.Line, "'burst' and 'packet_size' have no effect on a channel without a 'rate'");
            }

            if (entry.IsValid && channel is { Protect: true, Rate.BitsPerSecond: 0 })
            {
                top.File.Warn(entry.Line, "'protect' has no effect on a channel without a 'rate'");
            }

            channels.Add(channel);
        }

        return WithPartnersRespelled(channels);
    }

    /// <summary>A <c>diverse_from</c> may have its channel's name in another Unicode form.</summary>
    private static List<ChannelSetting> WithPartnersRespelled(List<ChannelSetting> channels)
    {
        var names = channels.Select(channel => channel.Name).OfType<string>().ToLookup(Names.Canonical);
        return channels.ConvertAll(channel => channel.DiverseFrom is { } other
            ? channel with { DiverseFrom = names[Names.Canonical(other)].FirstOrDefault(other) }
            : channel);
    }

    private static IEnumerable<ChannelSetting> ReadPlaylist(Section top, YamlNode item)
    {
        var entry = top.Child("playlists", item, shortFor: "file");
        var path = entry.Require<string?>("file");
        var encoding = entry.Get<string?>("encoding", null);
        var defaults = ReadSharedSettings(entry);
        IEnumerable<ChannelSetting> channels = [];
        if (path is not null)
        {
            entry.ReadReferencedFile(
                "file", path, encoding, file => channels = LineupFile.Read(file, defaults).Channels);
        }

        return channels;
    }

    /// <summary>What a channel and a whole playlist can both be given.</summary>
    private static ChannelSetting ReadSharedSettings(Section entry)
    {
        var figures = new ChannelSetting(default(IpPrefix))
        {
            Source = entry.Get<IpAddress?>("source", null),
            Viewers = entry.Get<ImmutableArray<IpPrefix>>("viewers", []),
        };
        foreach (var (column, apply) in ChannelKeys.All)
        {
            figures = entry.LookUp(column.Name, text => apply(figures, new(text)), column.IsList) ?? figures;
        }

        entry.Check("source", ChannelRules.SourceError(figures.Source) is null, "must be the address of a host");
        entry.Check("viewers", !entry.Has("viewers") || !figures.Viewers.IsEmpty,
            "is empty; list the hosts that may watch, or leave it out to allow all");
        return figures;
    }
}
