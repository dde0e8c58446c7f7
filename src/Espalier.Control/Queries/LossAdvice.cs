using Espalier.Control.Bridging;
using Espalier.Control.Monitoring;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>The sentences of <c>why</c> about packets that do not arrive, and what to set.</summary>
internal sealed class LossAdvice(Timers timers, Fabric fabric, UnreservedMeters unreserved, LinkLosses losses)
{
    private const int MostPorts = 3;

    /// <summary>For a viewer who is served: the sender, its meter, and the ports on the way.</summary>
    /// <returns>The code of the first fault, and sentences about them all.</returns>
    public (string Code, List<string> Sentences) For(OutgoingInterface oif, List<LinkId> path)
    {
        var (stream, sentences, code) = (oif.Stream, new List<string>(), (string?)null);
        if (stream is { Source.Cadence: { IsSilent: true } cadence, Channel.IsService: false })
        {
            code = "sender_silent";
            sentences.Add($"But the sender has sent nothing for {(timers.Now - cadence.HeardAt).TotalSeconds:0} s.");
        }

        if (stream.Source.Usage.Dropped.IsGrowing(timers.Now))
        {
            code ??= "over_rate";
            sentences.Add(
                $"But the sender is over its rate: it offers {stream.Source.Usage.Offered.Rate}, and the meter at "
                + $"{stream.Ingress.Switch} drops {stream.Source.Usage.Dropped.Rate}. {Overrun.Advice(stream)}");
        }

        var ports = path.Select(fabric.PortOf).OfType<Port>().Append(oif.Port).ToList();
        foreach (var port in ports.Where(port => losses.Of(port, stream).Share > 0))
        {
            code ??= "lossy";
            var others = losses.HurtBy(port).Select(each => each.Port).Distinct().Where(each => each != oif.Port)
                .Select(each => $"{each}").Listed();
            sentences.Add($"But the link {port.Direction} loses {losses.Of(port, stream)}"
                + (others == "" ? "." : $", which also hurts {others}."));
        }

        if (stream.Feed.Rate == Rate.Zero && ports.FirstOrDefault(unreserved.IsDroppingAtEgress) is { } full)
        {
            var part = full.Queueing == Queueing.Queued ? "queue" : "meter";
            sentences.Add($"It shares what is left out of {full} with all that is unreserved, and the {part} there is "
                + "dropping. Give it a `rate` in the line-up to have room reserved for it.");
        }

        sentences.AddRange(unreserved.AdviceFor(oif.Port));
        return (code ?? "served", sentences);
    }

    /// <param name="port">The host's port; null if it is not known.</param>
    public IEnumerable<string> ForLostReports(Port? port) =>
        port is null ? unreserved.AdviceFor(TrafficClass.Control).Take(MostPorts) : unreserved.AdviceFor(port);
}
