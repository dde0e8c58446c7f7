using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>What tells one entry of a line-up from the others.</summary>
public readonly record struct ChannelIdentity(IpPrefix Group, IpAddress? Source, ushort? Vlan)
{
    /// <summary>How commands and the store name an entry, whatever its viewers' VLANs are.</summary>
    public static ChannelIdentity Of(ChannelSetting channel) => new(channel.Group, channel.Source, channel.Vlan);

    /// <summary>The streams that an entry is for. Of two entries for the same, only one is in force.</summary>
    public static ChannelIdentity OfStreams(ChannelSetting channel) => Of(channel) with { Vlan = channel.SentOn };

    public override string ToString() => $"{Group}{(Source is null ? "" : $" from {Source}")}{VlanIds.Suffix(Vlan)}";
}
