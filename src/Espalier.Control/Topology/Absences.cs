using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Topology;

/// <summary>
/// Looks after the switches that are out of touch. Such a switch forwards as it did, so it keeps all that it carries,
/// and is given nothing new. It is given up once nothing speaks for it.
/// </summary>
internal sealed class Absences(Ledger ledger, Timers timers, EventReporter events, Fabric fabric)
{
    private static readonly TimeSpan ReviewPeriod = TimeSpan.FromMilliseconds(250);

    /// <summary>For a switch that has never had a way to a connected one, and so has no neighbour to test it.</summary>
    private static readonly TimeSpan LongestUntested = TimeSpan.FromMinutes(5);

    private readonly HashSet<Switch> frozen = [];

    /// <summary>Links that were frozen are open again.</summary>
    public event Action? Thawed;

    public bool Any => frozen.Count > 0;

    public void OnAway(Switch away)
    {
        var since = timers.Now;
        if (KeepsOrGivesUp(away, since))
        {
            events.Report(EventKind.SwitchDown, away.Name, $"Switch {away} is out of touch. What it carries stays");
            frozen.Add(away);
            SetFrozen(away);
            timers.Every(ReviewPeriod, () => away.Datapath.IsAway && KeepsOrGivesUp(away, since));
        }
    }

    public void OnBack(Switch back)
    {
        if (frozen.Remove(back))
        {
            SetFrozen(back);
            Thawed?.Invoke();
        }
    }

    /// <summary>The switches that working links join to one, as far as the first that is connected.</summary>
    private static HashSet<Switch> PartOf(Switch start)
    {
        HashSet<Switch> part = [start];
        for (var rest = new Stack<Switch>(part); rest.TryPop(out var at) && !at.Datapath.IsConnected;)
        {
            foreach (var port in at.Ports.Values)
            {
                if (port.Link is { IsUp: true } link && link.Opposite(port).Switch is var far && part.Add(far))
                {
                    rest.Push(far);
                }
            }
        }

        return part;
    }

    private bool KeepsOrGivesUp(Switch away, TimeSpan since)
    {
        // With no switch in touch nothing is written anywhere, and all is read back when they return.
        var part = PartOf(away);
        var keeps = part.Any(each => each.Datapath.IsConnected)
            || (timers.Now - since < LongestUntested && fabric.Switches.Any(each => each.Datapath.IsConnected)
                && !part.SelectMany(each => each.Ports.Values).Any(port => port.Link is { IsUp: false }));
        if (!keeps)
        {
            (away.Datapath.IsPresent, away.Datapath.IsAway, away.Datapath.GoneAt) = (false, false, timers.Now);
            OnBack(away);
            fabric.OnLost(away);
        }

        return keeps;
    }

    private void SetFrozen(Switch owner)
    {
        foreach (var port in owner.Ports.Values)
        {
            Set(port.Access, owner.Datapath.IsAway);
            if (port.Link is { } link)
            {
                Set(link.Id, owner.Datapath.IsAway || link.Opposite(port).Switch.Datapath.IsAway);
            }
        }

        void Set(LinkId link, bool isFrozen)
        {
            ledger.Freeze(link, isFrozen);
            ledger.Freeze(link.Reverse, isFrozen);
        }
    }
}
