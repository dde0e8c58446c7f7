using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>
/// Reports which streams a link's failure has cut, where, and for how long. A viewer who is repaired never waits, so no
/// other event says that its picture froze.
/// </summary>
internal sealed class Interruptions(Network network, Timers timers, EventReporter events, Fabric fabric)
{
    /// <summary>The reports are made by a timer, so that they take nothing from the repair.</summary>
    private static readonly TimeSpan ReviewPeriod = TimeSpan.FromMilliseconds(250);

    private readonly Dictionary<MulticastStream, List<Cut>> cuts = [];

    public void OnLinkFailing(InterSwitchLink link, string cause, TimeSpan ago)
    {
        var wasIdle = cuts.Count == 0;
        foreach (var crossing in Crossing.Of(network, link.Id).Concat(Crossing.Of(network, link.Id.Reverse)))
        {
            var cut = new Cut(crossing, link, cause, timers.Now - ago) { End = timers.Now };
            (cuts.GetValueOrDefault(crossing.Stream) ?? (cuts[crossing.Stream] = [])).Add(cut);
        }

        if (wasIdle && cuts.Count > 0)
        {
            timers.Every(ReviewPeriod, Review);
        }
    }

    public void OnConfirmed(MulticastStream stream)
    {
        foreach (var cut in cuts.GetValueOrDefault(stream)?.Where(each => !each.IsRepaired) ?? [])
        {
            (cut.End, cut.IsRepaired) = (timers.Now, IsSettled(cut.Crossing));
        }
    }

    /// <summary>Each viewer behind the link has the stream again, or has been told to wait.</summary>
    private static bool IsSettled(Crossing crossing) => crossing.Stream.IsClosed || crossing.Behind
        .SelectMany(node => crossing.Stream.InterfacesAt(node))
        .All(oif => oif is { State: InterfaceState.Waiting } or { State: InterfaceState.Served, IsConfirmed: true });

    private bool Review()
    {
        foreach (var (stream, own) in cuts)
        {
            if (own.TrueForAll(cut => cut.IsRepaired || IsSettled(cut.Crossing)))
            {
                own.ForEach(Report);
                cuts.Remove(stream);
            }
        }

        return cuts.Count > 0;
    }

    private void Report(Cut cut)
    {
        var (stream, behind) = (cut.Crossing.Stream, cut.Crossing.Behind.ConvertAll(node => fabric[node].Name));
        var detail = $"{stream} is cut off from {behind.Listed()}, since the link {cut.Link} is down: {cut.Cause}";
        events.Report(cut.Link.Event(EventKind.Interrupted, detail) with
        {
            Group = stream.Group.Address,
            Vlan = stream.Key.Group.Vlan.Value,
            Channel = stream.Channel?.Name,
            Behind = behind,
            Ago = timers.Now - cut.Start,
            Lasted = cut.End - cut.Start,
        });
    }

    private sealed record Cut(Crossing Crossing, InterSwitchLink Link, string Cause, TimeSpan Start)
    {
        /// <summary>When the switches last confirmed a part of the repair.</summary>
        public TimeSpan End { get; set; }

        public bool IsRepaired { get; set; }
    }
}
