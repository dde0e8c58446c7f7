using Espalier.Control.Bridging;
using Espalier.Control.Southbound;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Multicast.Streams;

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
    /// A trickle's meter has the whole channel's burst, which carries a sender that turns out to be a real one until
    /// the controller has seen its packets and granted it more.
    /// </summary>
    public static Allowance? PolicerOf(MulticastStream stream)
    {
        var rate = stream.Channel?.ServiceRate ?? stream.Feed.Rate;
        var full = Rate.Max(rate, stream.Channel?.Requirement.Rate ?? Rate.Zero);
        if (stream.Channel?.Setting is { } setting && FramingOf(setting, stream.Key) is { Unmetered: > 0 } framing)
        {
            // A tag that is added behind the meter takes its share of what is reserved.
            var headroom = HeadroomOf(setting, stream.Profile, stream.Key);
            rate *= framing.MeteredShare(headroom > 0 ? headroom : framing.HeadroomFor(Framing.UsualPayload));
        }

        return rate > Rate.Zero ? new Allowance(rate, Meters.KilobitsIn(full, stream.Feed.Burst)) : null;
    }

    /// <summary>Whether one of a group's streams is the main sender of a channel.</summary>
    public static bool HasMain(this MulticastStream[] streams, Channel? channel) =>
        Array.Exists(streams, stream => stream.Channel == channel && stream.Profile.IsMain);

    /// <summary>What the size of its datagrams calls for; zero while that is neither given nor learnt.</summary>
    private static double HeadroomOf(ChannelSetting setting, SenderProfile profile, StreamKey key) =>
        setting.PacketSize is { } size ? FramingOf(setting, key).HeadroomFor(size) : profile.Headroom;
}
