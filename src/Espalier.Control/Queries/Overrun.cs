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

        var offered = stream.Source.Usage.Offered.Rate;
        var (framing, frame) = (Grant.FramingOf(setting, stream.Key), stream.Profile.FrameSize ?? 1);
        var size = framing.PayloadOf(frame);
        var payload = offered * (size / frame);
        return payload > setting.Rate * 1.05
            ? $"Raise the channel's `rate` from {setting.Rate}, or set the encoder lower."
            : setting.Rate * (1 + framing.HeadroomFor(size)) > stream.Feed.Rate * 1.005 && offered > stream.Feed.Rate
                ? $"Its datagrams hold {size:0} bytes, and their headers need more than is reserved. Set the channel's "
                    + $"`packet_size` to {size:0} and make room for it, or have the encoder send larger ones."
            : $"Its mean rate fits, so it sends in bursts: raise its `burst` from {stream.Feed.Burst.InWords()}.";
    }
}
