using Espalier.Control.Agents;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Detours;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Planning;

/// <summary>
/// Keeps detours for the streams of protected channels. When a link fails, it repairs the trees that went over it
/// before anything else can take their room, and has them moved off their detours.
/// </summary>
internal sealed class StreamProtection(
    Network network, Timers timers, AgentRunner agents, DetourTable detours, PlanChanges changes,
    Latencies latencies, DelayBounds bounds, InterfaceStateMachine interfaces)
{
    private readonly DetourRetries<MulticastStream> retries =
        new(timers, stream => changes.Mark(stream));

    private readonly HashSet<MulticastStream> routed = [];
    private readonly HashSet<MulticastStream> toPlan = [];
    private readonly List<MulticastStream> failed = [];
    private readonly List<MulticastStream> repaired = [];

    /// <summary>
    /// A stream has given up the room of its detour, and can be displaced again. The ledger may show no change, since
    /// its new tree and its next detours can take the same links.
    /// </summary>
    public event Action? LeftDetour;

    /// <summary>
    /// The switches have sent a stream round a link that failed, and its tree is about to be repaired.
    /// </summary>
    public event Action<MulticastStream>? SwitchedOver;

    /// <summary>A stream whose rules are being held has its new tree.</summary>
    public event Action<MulticastStream>? Repaired;

    public void Retry() => retries.Schedule();

    /// <summary>Has every detour checked again.</summary>
    public void Review()
    {
        foreach (var stream in routed)
        {
            changes.Mark(stream);
        }
    }

    /// <summary>Takes over the detours that a stream had under an earlier controller.</summary>
    public void Adopt(MulticastStream stream, IEnumerable<Detour> found)
    {
        if (stream is { IsProtected: true, Route: null })
        {
            detours.Restore(RouteOf(stream), stream.Feed, stream.Priority, found);
            changes.Mark(stream);
        }
    }

    public void OnDetourChanged(ProtectedRoute route, Detour detour)
    {
        if (route.Owner is MulticastStream stream)
        {
            changes.Mark(stream);
            foreach (var end in (LinkId[])[detour.Link, detour.Link.Reverse])
            {
                changes.Mark(stream, network.Topology.From(end));
            }
        }
    }

    /// <summary>The switches have sent a route round a link that failed.</summary>
    public void OnSwitchedOver(ProtectedRoute route)
    {
        if (route.Owner is MulticastStream stream)
        {
            failed.Add(stream);
            SwitchedOver?.Invoke(stream);
        }
    }

    /// <summary>The old tree and its detour carry nothing more.</summary>
    public void OnLeftDetour(MulticastStream stream)
    {
        if (stream.Route is { Active: not null } route)
        {
            detours.Release(route);
            changes.Mark(stream);
            LeftDetour?.Invoke();
        }
    }

    public void RepairTrees()
    {
        if (failed.Count > 0)
        {
            agents.Start(ProcedureScope.Trees, Repair([.. failed]));
            failed.Clear();
        }
    }

    /// <summary>Plans the detours of every stream that has changed, from what this step's joins have left.</summary>
    /// <param name="viewersWait">Admission has more to do, and comes first.</param>
    public void PlanDetours(bool viewersWait)
    {
        repaired.RemoveAll(TryBeginMove);
        toPlan.UnionWith(
            from change in changes.All
            let stream = change.Stream
            where (change.ConcernsTree || stream.HasBound) && (stream.Route is not null || stream.IsProtected)
            select stream);

        // Those that are to have no detours go first, and leave their room to the others.
        var due = toPlan.Where(each => !viewersWait || !each.IsProtected)
            .OrderBy(each => each.IsProtected).ThenByDescending(each => each.Priority).ToList();
        toPlan.ExceptWith(due);
        due.ForEach(Plan);
    }

    private static List<NodeId> WantedAt(MulticastStream stream) =>
        [.. stream.Interfaces.Where(oif => oif.State != InterfaceState.Waiting).Select(oif => oif.Node).Distinct()];

    private IEnumerable<Until> Repair(List<MulticastStream> streams)
    {
        // A central algorithm answers in its own time, and no rule is written meanwhile, so it is not asked.
        foreach (var stream in streams.Where(each => each is { IsClosed: false, Tree.Algorithm: not CentralAlgorithm }))
        {
            WantedAt(stream).ForEach(stream.Tree.Join);
        }

        yield return Until.Idle;

        foreach (var stream in streams.Where(stream => !stream.IsClosed))
        {
            DetourRepair.Complete(stream.Tree, WantedAt(stream));
        }

        yield return Until.Idle;

        // The agents do not know the waits at the ports, and these viewers stayed served without being admitted anew.
        streams.ForEach(stream => interfaces.Requeue([.. bounds.LateOn(stream, stream.Tree.Edges)], Reason.Delay));
        repaired.AddRange(streams);
    }

    /// <summary>A viewer who was cut off must be back in the stream's rules before they are used.</summary>
    private bool TryBeginMove(MulticastStream stream)
    {
        if (stream.Phase != Phase.Hold)
        {
            OnLeftDetour(stream);
        }
        else if (stream.Interfaces.Any(oif => oif.State == InterfaceState.Queued))
        {
            return false;
        }
        else
        {
            Repaired?.Invoke(stream);
        }

        return true;
    }

    private ProtectedRoute RouteOf(MulticastStream stream) =>
        stream.Route ??= new ProtectedRoute(stream) { MarginOn = way => latencies.MarginOn(stream, way) };

    private void Plan(MulticastStream stream)
    {
        var route = RouteOf(stream);
        if (!stream.IsProtected)
        {
            detours.Release(route);
            stream.Route = null;
            routed.Remove(stream);
        }
        else if (route.Active is null && stream.Phase != Phase.Rewrite)
        {
            // That phase's packets could take no detour, so viewers who wait have its time to claim the old one's room.
            routed.Add(stream);
            detours.Protect(route, stream.Tree, stream.Priority);
        }

        retries.Set(stream, stream.IsProtected && !route.IsComplete);
    }
}
