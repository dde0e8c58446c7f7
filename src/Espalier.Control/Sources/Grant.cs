using Espalier.Control.Lineup;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Sources;

/// <summary>Works out what one sender reserves and may send, from its channel and its profile.</summary>
internal static class Grant
{
    /// <summary>The rates that a trickle can be granted: for RTCP reports, and for somewhat more.</summary>
    public static readonly ImmutableArray<Rate> Trickles = [new(8_000), new(64_000)];

    /// <summary>The least trickle that is above a rate and well below the channel's; null if there is none.</summary>
    public static Rate? TrickleAbove(Rate rate, Channel channel)
    {
        foreach (var trickle in Trickles)
        {
            if (trickle > rate && trickle * 2 <= channel.Requirement.Rate)
            {
                return trickle;
            }
        }

        return null;
    }

    public static QosRequirement RequirementOf(Channel channel, SenderProfile profile, StreamKey key)
    {
        var full = channel.Requirement;
        return profile.Trickle is { } trickle && trickle * 2 <= full.Rate ? full with { Rate = trickle }
            : channel.Setting is { } setting
                ? full with { Rate = Rate.Max(full.Rate, setting.Rate * (1 + HeadroomOf(setting, profile, key))) }
            : full;
    }

    public static Framing FramingOf(ChannelSetting setting, StreamKey key) =>
        Framing.Of(setting, key.Group.Vlan != default, key.Ingress.Vlans.TagOf(key.Group.Vlan) != default);

    /// <summary>
    /// How much of what is reserved its meter sees. A tag that is added behind the meter takes the rest.
    /// </summary>
    public static double MeteredShareOf(Source source)
    {
        if (source.Channel?.Setting is not { } setting
            || FramingOf(setting, source.Key) is not { Unmetered: > 0 } framing)
        {
            return 1;
        }

        var headroom = HeadroomOf(setting, source.Profile, source.Key);
        return framing.MeteredShare(headroom > 0 ? headroom : framing.HeadroomFor(Framing.UsualPayload));
    }

    /// <summary>What the size of its datagrams calls for; zero while that is neither given nor learnt.</summary>
    private static double HeadroomOf(ChannelSetting setting, SenderProfile profile, StreamKey key) =>
        setting.PacketSize is { } size ? FramingOf(setting, key).HeadroomFor(size) : profile.Headroom;
}
