using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Monitoring;

/// <summary>
/// Reports when a link begins and ceases to lose packets, and meanwhile where it hurts each stream. Loss is judged over
/// some seconds, so both its beginning and its end are dated back.
/// </summary>
internal sealed class LossReports(Timers timers, EventReporter events)
{
    private readonly Dictionary<Port, Spell> spells = [];

    public void OnChanged(Port port, LossView loss, List<OutgoingInterface> hurt)
    {
        if (loss.Share > 0)
        {
            var ago = loss.OnWire > 0 ? WireLoss.JudgedOver : QueueLoss.FoundAfter;
            var counts = hurt.CountBy(oif => oif.Stream.Channel!.Name).OrderByDescending(each => each.Value)
                .Select(each => $"{each.Value} of {each.Key}").DefaultIfEmpty("none");
            spells[port] = new Spell(loss.OnWire > 0 ? WireLoss.JudgedOver : QueueLoss.JudgedOver);
            var detail = $"The link {port.Direction} loses {loss}. Viewers behind it: {counts.Listed()}";
            events.Report(EventAt(port, EventKind.LinkLossy, detail, ago));
            ReportStreams(port, loss, hurt, ago);
        }
        else
        {
            // It cannot have ended before what was last said of it.
            var sinceLast = timers.Now - spells[port].ReportedFor - TimeSpan.FromMilliseconds(1);
            var ago = new TimeSpan(Math.Clamp(sinceLast.Ticks, 0, port.IsInUse ? spells[port].Lag.Ticks : 0));
            var news = port.IsInUse ? "no longer loses packets" : "lost packets until it went down";
            events.Report(EventAt(port, EventKind.LinkSound, $"The link {port.Direction} {news}", ago));
            ReportStreams(port, loss, [], ago);
            spells.Remove(port);
        }
    }

    public void OnStillLossy(Port port, LossView loss, IEnumerable<OutgoingInterface> hurt) =>
        ReportStreams(port, loss, hurt, TimeSpan.Zero);

    private static EngineEvent EventAt(Port port, EventKind kind, string detail, TimeSpan ago) =>
        new(kind, port.Switch.Name, detail)
        {
            Port = port.Id,
            PortName = port.Name,
            Far = port.Link?.Opposite(port) is { } far ? (far.Switch.Name, far.Id) : null,
            Ago = ago,
        };

    private void ReportStreams(Port port, LossView loss, IEnumerable<OutgoingInterface> hurt, TimeSpan ago)
    {
        var spell = spells[port];
        var now = hurt.GroupBy(oif => oif.Stream, oif => oif.Port.Switch.Name)
            .ToDictionary(same => same.Key, same => same.Distinct().Order(StringComparer.Ordinal).ToArray());
        foreach (var stream in spell.Behind.Keys.Union(now.Keys))
        {
            var behind = now.GetValueOrDefault(stream, []);
            if (!behind.SequenceEqual(spell.Behind.GetValueOrDefault(stream, [])))
            {
                var (kind, detail) = behind is []
                    ? (EventKind.NotLosing, $"{stream} no longer suffers from the link {port.Direction}")
                    : (EventKind.Losing,
                        $"{stream} suffers at {behind.Listed()}: the link {port.Direction} loses {loss}");
                spell.ReportedFor = timers.Now - ago;
                events.Report(EventAt(port, kind, detail, ago) with
                {
                    Group = stream.Group.Address,
                    Vlan = stream.Key.Group.Vlan.Value,
                    Channel = stream.Channel?.Name,
                    Behind = behind,
                });
            }
        }

        spell.Behind = now;
    }

    /// <summary>The time for which one port is lossy.</summary>
    /// <param name="Lag">How long after its end that will be known.</param>
    private sealed record Spell(TimeSpan Lag)
    {
        /// <summary>The switches at which each stream was last said to suffer.</summary>
        public Dictionary<MulticastStream, string[]> Behind { get; set; } = [];

        public TimeSpan ReportedFor { get; set; }
    }
}
