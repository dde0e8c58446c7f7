using Espalier.Control.Bridging;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Rollout;

/// <summary>
/// Moves unicast and floods off links that still work. Routes change in waves, from each host outwards, so that no
/// packet is sent to a switch that would send it back (RFC 6976). A link leaves the spanning tree before another joins.
/// </summary>
internal sealed class BridgingRollout(
    Timers timers, Fabric fabric, HostTable hosts, SpanningTree spanningTree, PortInstaller ports)
{
    /// <summary>The switches at this many hops from a host are the next to change their route to it.</summary>
    private int? nextHops;
    private bool isCuttingTree;

    public bool IsMoving => nextHops is not null || spanningTree.IsCut || Transition.Phase is not null;

    private Transition Transition => field ??= new(timers, _ => OnWaveOver());

    public void OnRoutesChanged() => nextHops = 1;

    public void Update()
    {
        if (Transition.Phase is not null || !IsMoving)
        {
            return;
        }

        Transition.Begin(Moves.Wave);
        var wait = Transition.Write(confirmed: null);
        nextHops = nextHops is { } hops && hosts.Reroute(hops, wait) ? hops + 1 : null;
        isCuttingTree = spanningTree.IsCut;
        foreach (var each in isCuttingTree ? fabric.Switches : [])
        {
            each.Tables.Confirm(wait);
        }

        wait.Signal();
    }

    private void OnWaveOver()
    {
        if (isCuttingTree)
        {
            spanningTree.Mend().ForEach(link => ports.MarkDirty(link.Id));
        }
    }
}
