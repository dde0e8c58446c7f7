using Espalier.Control.Agents;
using Espalier.Control.Pipeline;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Rollout;

/// <summary>
/// Tells the sidecars of every port, and of the queues that it should have. A port is left alone until something is
/// reserved on it, and keeps its shared queues from then on.
/// </summary>
internal sealed class QueuePublisher(
    Network network, Timers timers, EventReporter events, AgentRunner agents, Fabric fabric, AdmissionControl admission)
{
    private const int QueuesInARound = 1000;

    /// <summary>The switches get the processors first, and a storm's changes gather meanwhile.</summary>
    private static readonly TimeSpan Delay = TimeSpan.FromMilliseconds(10);

    /// <summary>
    /// Planning pauses for this long for each queue, so that it takes a small share of the engine's time.
    /// </summary>
    private static readonly TimeSpan PauseForEachQueue = TimeSpan.FromMicroseconds(20);

    private readonly IdTable<(bool WantsQueues, bool IsDirty)> ports = new();
    private readonly Queue<Port> dirty = [];
    private readonly HashSet<string> toldObstacles = [];

    public event Action<PortPlan>? Planned;

    /// <summary>A port is new, or has another interface.</summary>
    public void OnDescribed(Port port)
    {
        Planned?.Invoke(PlanOf(port));
        MarkDirty(port);
    }

    public void MarkDirty(LinkId link) => MarkDirty(fabric.PortOf(link));

    public void MarkDirty(Port? port)
    {
        if (port?.Head is { HasSidecar: true, Queueing: not Queueing.NotNeeded } head && !ports[head.Index].IsDirty)
        {
            ports[head.Index].IsDirty = true;
            dirty.Enqueue(head);
            if (dirty.Count == 1)
            {
                timers.After(Delay, RunRound);
            }
        }
    }

    /// <summary>A stream is selected or buffered in another way, which the ledger does not show.</summary>
    public void MarkDirty(MulticastStream stream)
    {
        stream.Tree.Edges.ToList().ForEach(MarkDirty);
        stream.Interfaces.ToList().ForEach(oif => MarkDirty(oif.Port));
    }

    public void MarkAllDirty() => fabric.Ports.ToList().ForEach(MarkDirty);

    private static PortPlan PlanOf(Port port) =>
        new(port.Switch.Datapath.Id, port.Id, port.Description.Name, port.Description.Mac);

    private void RunRound()
    {
        // While the ledger does not show all that is in use, a plan would take the queues of the rest away.
        var planned = 0;
        while (!admission.IsPaused && !agents.AreTreesInFlux && planned < QueuesInARound
            && dirty.TryDequeue(out var port))
        {
            ports[port.Index].IsDirty = false;
            planned += WantsQueues(port) ? Publish(port) : 0;
        }

        if (dirty.Count > 0)
        {
            timers.After(Delay + (planned * PauseForEachQueue), RunRound);
        }
    }

    private bool WantsQueues(Port port) => port is { IsInUse: true, Queueing: not Queueing.NotNeeded }
        && (ports[port.Index].WantsQueues |= network.Ledger.Reserved(port.Outward) > Rate.Zero
            || port.Members.Any(member => member.Report is { IsQueued: true } or { RunsBfd: true }));

    /// <returns>How many queues the port has.</returns>
    private int Publish(Port port)
    {
        var (queues, capacity) = (PortQueues.Of(port, network), network.Topology[port.Outward].Capacity);
        foreach (var member in port.Members)
        {
            // One direction of a link can be shaped to more than the other, and then keeps its own rate.
            var followsShaper = member.Report?.Rate is not null && port.Origins.Capacity != Origin.Configured;
            Planned?.Invoke(PlanOf(member) with { Limit = followsShaper ? null : capacity, Queues = queues });
            if (member.Report?.Obstacle is { } obstacle && toldObstacles.Add(obstacle))
            {
                events.Report(EventKind.Warning, port.Switch.Name, $"Meters take the place of queues on {member}, and "
                    + $"on any port like it: {obstacle}");
            }
        }

        if (port.Queueing == Queueing.Queued && toldObstacles.Count > 0)
        {
            toldObstacles.IntersectWith(fabric.Ports.Select(each => each.Report?.Obstacle).OfType<string>());
        }

        return queues.Length;
    }
}
