using Espalier.Control.Agents;
using Espalier.Control.Multicast.Admission;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Protection;
using Espalier.Core;

namespace Espalier.Control.Multicast;

/// <summary>
/// Keeps detours for the streams of protected channels. When a link fails, it repairs the trees that went over it
/// before anything else can take their room, and has them moved off their detours.
/// </summary>
internal sealed class StreamProtection(
    Network network, Timers timers, AgentRunner agents, DetourTable detours, StreamInstaller installer,
    Latencies latencies, DelayBounds bounds, InterfaceStateMachine interfaces)
{
    private readonly DetourRetries<MulticastStream> retries =
        new(timers, stream => installer.MarkDirty(stream.FirstEntry));

    private readonly HashSet<MulticastStream> routed = [];
    private readonly List<MulticastStream> failed = [];
    private readonly List<MulticastStream> repaired = [];

    /// <summary>
    /// A stream has given up the room of its detour, and can be displaced again. The ledger may show no change, since
    /// its new tree and its next detours can take the same links.
    /// </summary>
    public event Action? LeftDetour;

    public void Retry() => retries.Schedule();

    /// <summary>Has every detour checked again.</summary>
    public void Review()
    {
        foreach (var stream in routed)
        {
            installer.MarkDirty(stream.FirstEntry);
        }
    }

    public void OnDetourChanged(ProtectedRoute route, Detour detour)
    {
        if (route.Owner is MulticastStream stream)
        {
            installer.MarkDirty(stream.FirstEntry);
            foreach (var end in (LinkId[])[detour.Link, detour.Link.Reverse])
            {
                if (stream.EntryAt(network.Topology.From(end)) is { } entry)
                {
                    installer.MarkDirty(entry);
                }
            }
        }
    }

    /// <summary>The switches have sent a route round a link that failed.</summary>
    public void OnSwitchedOver(ProtectedRoute route)
    {
        if (route.Owner is MulticastStream stream)
        {
            failed.Add(stream);
            stream.Move?.End();
            if (stream.Stage == Stage.Steady)
            {
                stream.Move = new TwoPhaseMove(stream, timers, installer.MarkAllDirty, () => Release(stream, route));
            }
        }
    }

    public void BeforeAdmission()
    {
        if (failed.Count > 0)
        {
            agents.Start(ProcedureScope.Trees, Repair([.. failed]));
            failed.Clear();
        }
    }

    /// <summary>Plans the detours of every stream that has changed, from what this step's joins have left.</summary>
    public void AfterAdmission()
    {
        // This runs in every step, and must allocate nothing where no stream is protected.
        if (repaired.Count > 0)
        {
            repaired.RemoveAll(TryBeginMove);
        }

        List<MulticastStream>? changed = null;
        foreach (var stream in installer.Changed)
        {
            if (stream.Route is not null || stream.IsProtected)
            {
                (changed ??= []).Add(stream);
            }
        }

        if (changed is not null)
        {
            // Those that are to have no detours go first, and leave their room to the others.
            changed.OrderBy(each => each.IsProtected).ThenByDescending(each => each.Priority).ToList().ForEach(Plan);
        }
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
        if (stream.Move is not { Phase: MovePhase.Held } move)
        {
            Release(stream, stream.Route);
        }
        else if (stream.Interfaces.Any(oif => oif.State == InterfaceState.Queued))
        {
            return false;
        }
        else
        {
            move.Begin();
        }

        return true;
    }

    private void Release(MulticastStream stream, ProtectedRoute? route)
    {
        if (route?.Active is not null)
        {
            detours.Release(route);
            installer.MarkDirty(stream.FirstEntry);
            LeftDetour?.Invoke();
        }
    }

    private void Plan(MulticastStream stream)
    {
        var route = stream.Route ??= new ProtectedRoute(stream) { MarginOn = way => latencies.MarginOn(stream, way) };
        if (!stream.IsProtected)
        {
            detours.Release(route);
            stream.Route = null;
            routed.Remove(stream);
        }
        else if (route.Active is null && stream.Move is not { Phase: MovePhase.Rewriting })
        {
            // That phase's packets could take no detour, so viewers who wait have its time to claim the old one's room.
            routed.Add(stream);
            detours.Protect(route, stream.Tree, stream.Priority);
        }

        retries.Set(stream, stream.IsProtected && !route.IsComplete);
    }
}
