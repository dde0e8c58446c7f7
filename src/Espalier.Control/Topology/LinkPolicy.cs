using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Topology;

/// <summary>Decides whether two ports that hear each other's probes are the ends of a link.</summary>
internal sealed class LinkPolicy(
    Network network, Timers timers, Neighbours neighbours, EdgePorts edges, LoopGuard loops)
{
    private const int NewRounds = 7;

    /// <summary>By port, the rounds of probes for which it is still new.</summary>
    private readonly IdTable<int> roundsLeft = new();

    public void OnCameUp(Port port) => roundsLeft[port.Index] = NewRounds;

    /// <param name="hasStalled">Some switch has not answered, and it may be the one at the other end.</param>
    public void CountRound(Port port, bool hasStalled)
    {
        ref var left = ref roundsLeft[port.Index];
        left = left == 0 ? 0 : hasStalled ? NewRounds : left - 1;
    }

    public bool IsNew(Port port) => port.Role == PortRole.Probing || roundsLeft[port.Index] > 0;

    /// <summary>
    /// Plugging in a cable brings a port up. Probes between ports that have long been up, one of which has long had
    /// hosts, may have been relayed by those hosts.
    /// </summary>
    public bool Believes(Port from, Port at) =>
        IsNew(from) || IsNew(at) || from.Role == PortRole.Blocked || at.Role == PortRole.Blocked
        || !(edges.Contains(from) || edges.Contains(at));

    public bool IsLink(Port from, Port at)
    {
        if (at.Link is { } link && from.Link == link)
        {
            return !from.LeadsToHosts && !at.LeadsToHosts;
        }

        if (from.Switch == at.Switch || !IsFree(from, at) || !IsFree(at, from))
        {
            return false;
        }

        // A link through a bridge cuts off the hosts on that bridge. That is worth it only where the other choice is
        // to cut off a switch.
        return !(edges.Contains(from) || edges.Contains(at))
            || (neighbours.HearsDirectly(at, from) && (IsNew(from) || IsNew(at)))
            || ((IsNewlyBlocked(from) || IsNewlyBlocked(at)) && AreApart(from.Switch, at.Switch));
    }

    private bool IsNewlyBlocked(Port port) => timers.Now - loops.BlockedAt(port) < Neighbours.Fresh;

    private bool IsFree(Port port, Port other) => port is { LeadsToHosts: false, Link: not { IsUp: true } }
        && (port.Role != PortRole.Blocked || (loops.BlockedAt(port) is not null && loops.OtherEndOf(port) == other));

    private bool AreApart(Switch a, Switch b) => network.Routes.Towards(a.Node, Metric.Cost).DistanceTo(b.Node) is null;
}
