using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Sources;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>Says why a stream's meter drops packets, and what to set.</summary>
internal static class Overrun
{
    public static string Advice(MulticastStream stream)
    {
        if (stream.Channel?.Setting is not { } setting)
        {
            return "Raise `service_groups.rate`, or list the group as a channel.";
        }

        if (stream.Source.Demand.View is not { } demand)
        {
            return "Ask again in a few seconds for the figures to set.";
        }

        var (framing, offered) = (Grant.FramingOf(setting, stream.Key), stream.Source.Usage.Offered.Rate);
        var size = framing.PayloadOf(stream.Profile.FrameSize ?? 1);
        var rateFits = demand.Peak <= setting.Rate * 1.05;
        if (rateFits && setting.Rate * (1 + framing.HeadroomFor(size)) > stream.Feed.Rate * 1.005
            && offered > stream.Feed.Rate)
        {
            return $"Its datagrams hold {size:0} bytes, and their headers need more than is reserved. Set the "
                + $"channel's `packet_size` to {size:0} and make room for it, or have the encoder send larger ones.";
        }

        // The peak and the largest burst only grow, so this advice holds still.
        var burst = $"`burst` from {stream.Feed.Burst.InWords()} to {demand.Burst.InWords()}";
        var remedy = demand.Burst <= stream.Feed.Burst ? $"`rate` from {setting.Rate} to {demand.Rate}"
            : rateFits ? burst
            : $"`rate` from {setting.Rate} to {demand.Rate} and its {burst}";
        return $"Its mean is {demand.Mean}, and its peak {demand.Peak}. Raise the channel's {remedy}, or set the "
            + "encoder lower.";
    }
}
