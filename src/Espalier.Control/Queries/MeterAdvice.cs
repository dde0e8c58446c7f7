using Espalier.Control.Bridging;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>The sentences of <c>why</c> about meters that are dropping packets, and what to set.</summary>
internal sealed class MeterAdvice(Timers timers, Fabric fabric, UnreservedMeters unreserved)
{
    private const int MostPorts = 3;

    /// <summary>For a viewer who is served: the stream's own meter, those on its way, and those of the port.</summary>
    public (bool IsOverRate, List<string> Sentences) For(OutgoingInterface oif, List<LinkId> path)
    {
        var (stream, sentences) = (oif.Stream, new List<string>());
        var isOverRate = stream.Source.Usage.Dropped.IsGrowing(timers.Now);
        if (isOverRate)
        {
            sentences.Add(
                $"But the sender is over its rate: it offers {stream.Source.Usage.Offered.Rate}, and the meter at "
                + $"{stream.Ingress.Switch} drops {stream.Source.Usage.Dropped.Rate}. {Overrun.Advice(stream)}");
        }

        var ports = path.Select(fabric.PortOf).OfType<Port>().Append(oif.Port);
        if (stream.Feed.Rate == Rate.Zero && ports.FirstOrDefault(unreserved.IsDroppingAtEgress) is { } full)
        {
            var part = full.Queueing == Queueing.Queued ? "queue" : "meter";
            sentences.Add($"It shares what is left out of {full} with all that is unreserved, and the {part} there is "
                + "dropping. Give it a `rate` in the line-up to have room reserved for it.");
        }

        sentences.AddRange(unreserved.AdviceFor(oif.Port));
        return (isOverRate, sentences);
    }

    /// <param name="port">The host's port; null if it is not known.</param>
    public IEnumerable<string> ForLostReports(Port? port) =>
        port is null ? unreserved.AdviceFor(TrafficClass.Control).Take(MostPorts) : unreserved.AdviceFor(port);
}
