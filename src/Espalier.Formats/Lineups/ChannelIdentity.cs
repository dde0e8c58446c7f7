using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>What tells one entry of a line-up from the others.</summary>
public readonly record struct ChannelIdentity(IpPrefix Group, IpAddress? Source, ushort? Vlan)
{
    public static ChannelIdentity Of(ChannelSetting channel) => new(channel.Group, channel.Source, channel.Vlan);

    public override string ToString() => $"{Group}{(Source is null ? "" : $" from {Source}")}{VlanIds.Suffix(Vlan)}";
}
