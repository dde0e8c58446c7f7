using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Bridging;

/// <summary>A guarded port, and the slot of the meter that unreserved traffic passes.</summary>
internal readonly record struct GuardedPort(uint Number, uint Slot);

/// <summary>
/// The ports that have a reservation or BFD, and no queues. Nothing unreserved may leave them unmetered.
/// </summary>
internal sealed class GuardedPorts(Network network, Timers timers)
{
    private readonly IdTable<(bool IsGuarded, TimeSpan NextRelay, Bursts Bursts)> ports = new();
    private readonly IdTable<ImmutableArray<GuardedPort>> bySwitch = new();

    /// <summary>By link, as last reported. The ledger itself dips while trees are being changed.</summary>
    private readonly IdTable<Rate> reserved = new();

    /// <summary>A port has become guarded, or ceased to be.</summary>
    public event Action<Port>? Changed;

    /// <summary>The delay bounds on a port call for other bursts.</summary>
    public event Action<Port>? BurstsChanged;

    public bool Contains(Port port) => ports[port.Index].IsGuarded;

    /// <summary>A switch's guarded ports, the fastest first. It is the same array until one of them changes.</summary>
    public ImmutableArray<GuardedPort> At(Switch owner)
    {
        ref var listed = ref bySwitch[owner.Index];
        if (listed.IsDefault)
        {
            listed =
            [
                .. owner.Ports.Values.Where(Contains)
                    .OrderByDescending(port => network.Topology[port.Outward].Capacity)
                    .Select(port => new GuardedPort(port.Id.Value, port.Slot)),
            ];
        }

        return listed;
    }

    /// <summary>
    /// A port that is about to get queues counts as idle meanwhile, so that its first join changes no meter.
    /// </summary>
    public LinkBudget BudgetOf(Port port)
    {
        var (link, capacity) = (port.Outward, network.Topology[port.Outward].Capacity);
        return port.Queueing == Queueing.None
            ? new(capacity, reserved[link.Index], port.RunsBfd ? Bursts.Short : ports[port.Index].Bursts)
            : new(capacity, Rate.Zero);
    }

    public void OnReservedChanged(LinkId link, Rate difference) => reserved[link.Index] += difference;

    public Bursts BurstsOf(Port port) => ports[port.Index].Bursts;

    public void SetBursts(Port port, Bursts bursts)
    {
        if (bursts != BurstsOf(port))
        {
            ports[port.Index].Bursts = bursts;
            BurstsChanged?.Invoke(port);
        }
    }

    public void Set(Port port, bool isGuarded)
    {
        if (isGuarded != Contains(port))
        {
            (ports[port.Index].IsGuarded, bySwitch[port.Switch.Index]) = (isGuarded, default);
            Changed?.Invoke(port);
        }
    }

    /// <summary>
    /// Whether the controller may send an unreserved frame out of a port now. A packet-out passes no meter, so on a
    /// guarded port such frames are spaced to fit the controller's share.
    /// </summary>
    public bool TryRelay(Port port, int bytes)
    {
        ref var state = ref ports[port.Index];
        if (!state.IsGuarded)
        {
            return true;
        }

        if (timers.Now < state.NextRelay)
        {
            return false;
        }

        var share = Math.Max(BudgetOf(port).Controller.BytesPerSecond, 1);
        state.NextRelay = timers.Now + TimeSpan.FromSeconds(bytes / share);
        return true;
    }
}
