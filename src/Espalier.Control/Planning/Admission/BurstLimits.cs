using Espalier.Control.Bridging;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>Shortens the bursts of unreserved traffic on ports without queues, as far as delay bounds need.</summary>
internal sealed class BurstLimits(Ledger ledger, Fabric fabric, GuardedPorts guarded, Latencies latencies)
{
    private readonly HashSet<Port> changed = [];

    /// <summary>A link has other holders or figures, or its port has gained or lost its queues.</summary>
    public void OnChanged(LinkId link)
    {
        if (fabric.PortOf(link) is { } port
            && ((ledger.HasBoundedHolder(link) && port.HasOneQueue) || guarded.BurstsOf(port) != Bursts.Long))
        {
            changed.Add(port);
        }
    }

    public void Update()
    {
        if (changed.Count == 0)
        {
            return;
        }

        // A longer wait at one port leaves less for the others on a viewer's way.
        var ports =
            changed.SelectMany(ViewersWithBounds).SelectMany(oif => latencies.PortsOn(oif, latencies.PathOf(oif)));
        foreach (var port in changed.Union(ports))
        {
            guarded.SetBursts(port, !port.HasOneQueue || !ledger.HasBoundedHolder(port.Outward) ? Bursts.Long
                : ViewersWithBounds(port).Any(NeedsShortBursts) ? Bursts.Short
                : Bursts.Moderate);
        }

        changed.Clear();
    }

    private IEnumerable<OutgoingInterface> ViewersWithBounds(Port port) => MulticastStream.Holding(ledger, port.Outward)
        .Where(stream => stream.HasBound)
        .SelectMany(stream => stream.Served)
        .Where(oif => latencies.LeavesBy(oif, port));

    private bool NeedsShortBursts(OutgoingInterface oif) =>
        !oif.Stream.Feed.Bound.Allows(latencies.Of(oif, latencies.PathOf(oif), _ => Bursts.Moderate).Total);
}
