using Espalier.Control.Primitives;

namespace Espalier.Control.Topology;

/// <summary>
/// The ports that are known to lead to hosts. A port's first hosts prove nothing: when a link begins to carry, the
/// packets of hosts elsewhere can cross it before a probe does. So they have to outlast some rounds of probes.
/// </summary>
internal sealed class EdgePorts
{
    private const int RoundsToSettle = 5;

    private readonly IdTable<int> roundsWithHosts = new();

    public bool Contains(Port port) => roundsWithHosts[port.Index] > RoundsToSettle;

    /// <param name="isInDoubt">Something else suggests that its hosts are not its own.</param>
    public void CountRound(Port port, bool isInDoubt)
    {
        ref var rounds = ref roundsWithHosts[port.Index];
        if (port.Role != PortRole.Blocked && !isInDoubt)
        {
            rounds = port.HasHosts ? Math.Min(rounds + 1, RoundsToSettle + 1) : 0;
        }
    }

    public void Forget(Port port) => roundsWithHosts[port.Index] = 0;
}
