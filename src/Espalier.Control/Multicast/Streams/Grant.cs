using Espalier.Control.Bridging;
using Espalier.Control.Southbound;
using Espalier.Core;

namespace Espalier.Control.Multicast.Streams;

/// <summary>Works out what one sender reserves and may send, from its channel and its profile.</summary>
internal static class Grant
{
    /// <summary>The Ethernet, IPv4 and UDP headers of a datagram.</summary>
    public const int HeaderBytes = 42;

    /// <summary>
    /// A sender's clock runs a little fast or slow, so a meter at its very rate would drop in the end.
    /// </summary>
    private const double Tolerance = 0.01;

    /// <summary>The rates that a trickle can be granted: for RTCP reports, and for somewhat more.</summary>
    public static readonly ImmutableArray<Rate> Trickles = [new(8_000), new(64_000)];

    /// <summary>The share that headers add to datagrams with this payload. It is at most the payload again.</summary>
    public static double HeadroomFor(double payloadBytes) =>
        (HeaderBytes / Math.Max(payloadBytes, HeaderBytes)) + Tolerance;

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

    public static QosRequirement RequirementOf(Channel channel, SenderProfile profile)
    {
        var full = channel.Requirement;
        return profile.Trickle is { } trickle && trickle * 2 <= full.Rate ? full with { Rate = trickle }
            : channel.Setting is { PacketSize: null } setting
                ? full with { Rate = Rate.Max(full.Rate, setting.Rate * (1 + profile.Headroom)) }
            : full;
    }

    /// <summary>
    /// A trickle's meter has the whole channel's burst, which carries a sender that turns out to be a real one until
    /// the controller has seen its packets and granted it more.
    /// </summary>
    public static Allowance? PolicerOf(MulticastStream stream)
    {
        var rate = stream.Channel?.ServiceRate ?? stream.Feed.Rate;
        var full = Rate.Max(rate, stream.Channel?.Requirement.Rate ?? Rate.Zero);
        return rate > Rate.Zero ? new Allowance(rate, Meters.KilobitsIn(full, stream.Feed.Burst)) : null;
    }

    /// <summary>Whether one of a group's streams is the main sender of a channel.</summary>
    public static bool HasMain(this MulticastStream[] streams, Channel? channel) =>
        Array.Exists(streams, stream => stream.Channel == channel && stream.Profile.IsMain);
}
