using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Monitoring;

/// <summary>
/// Has a link drained that keeps losing packets on the wire. Loss shows only under traffic, so the link is opened again
/// after a while, which doubles each time. Drops in a queue do not count, and so nor does netem's loss.
/// </summary>
internal sealed class LossyLinks(
    Timers timers, EventReporter events, ActiveConfiguration settings, LinkLosses losses, DrainedLinks drained)
{
    private const double MostLoss = 0.005;

    private static readonly TimeSpan LongestLoss = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan FirstPause = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan LongestPause = TimeSpan.FromHours(4);

    private readonly Dictionary<InterSwitchLink, (TimeSpan Until, TimeSpan Pause)> backOffs = [];

    /// <summary>By when each port that is over the limit was first found so.</summary>
    private Dictionary<Port, TimeSpan> overSince = [];

    public void Start() => timers.Every(TimeSpan.FromSeconds(1), () =>
    {
        if (losses.Lossy.Count + overSince.Count + backOffs.Count > 0)
        {
            Review();
        }

        return true;
    });

    private void Review()
    {
        overSince = losses.Lossy.Where(port => settings.Current.AvoidLossyLinks && losses.Of(port).OnWire > MostLoss)
            .ToDictionary(port => port, port => overSince.GetValueOrDefault(port, timers.Now - WireLoss.JudgedOver));
        foreach (var port in overSince.Keys.Where(port => timers.Now - overSince[port] >= LongestLoss))
        {
            if (port.Link is { } link && !(backOffs.GetValueOrDefault(link).Until > timers.Now))
            {
                Avoid(port, link);
            }
        }

        foreach (var (link, (until, _)) in backOffs.ToList())
        {
            if (drained.IsLossy(link) && (timers.Now >= until || !settings.Current.AvoidLossyLinks))
            {
                Reopen(link);
            }
            else if (timers.Now >= until + LongestPause)
            {
                backOffs.Remove(link);
            }
        }
    }

    private void Avoid(Port port, InterSwitchLink link)
    {
        var pause =
            backOffs.TryGetValue(link, out var last) ? new[] { 2 * last.Pause, LongestPause }.Min() : FirstPause;
        backOffs[link] = (timers.Now + pause, pause);
        drained.SetLossy(link, true);
        Report(link, EventKind.Drained, $"loses {losses.Of(port)}, and is avoided for {pause.TotalMinutes} min");
    }

    private void Reopen(InterSwitchLink link)
    {
        backOffs[link] = (timers.Now, backOffs[link].Pause);
        drained.SetLossy(link, false);
        Report(link, EventKind.Undrained, "was avoided for its loss, and is tried again");
    }

    private void Report(InterSwitchLink link, EventKind kind, string news) =>
        events.Report(new EngineEvent(kind, link.A.Switch.Name, $"Link {link} {news}")
        {
            Port = link.A.Id,
            PortName = link.A.Name,
            Far = (link.B.Switch.Name, link.B.Id),
        });
}
