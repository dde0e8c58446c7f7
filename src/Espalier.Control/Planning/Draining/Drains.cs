using Espalier.Control.Agents;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Draining;

/// <summary>
/// Empties the links that are drained. They are closed to all that is new, and what they carry is given another way.
/// What has none stays, and is tried again from time to time.
/// </summary>
internal sealed class Drains(
    Network network, Timers timers, EventReporter events, AgentRunner agents, DrainedLinks drained, DetourTable detours,
    StreamTable streams, PlanChanges changes, DelayBounds bounds, ReservationTable reservations)
{
    private static readonly TimeSpan PauseBetweenTries = TimeSpan.FromSeconds(1);

    /// <summary>By when a stream that was being moved for another cause is at rest.</summary>
    private static readonly TimeSpan PauseForAMove = TimeSpan.FromMilliseconds(100);

    private readonly HashSet<LinkId> closed = [];
    private HashSet<LinkId> avoided = [];
    private TimeSpan? dueAt;
    private bool isRunning;
    private bool hasChanged;

    /// <summary>Links have been closed or opened in the ledger.</summary>
    public event Action? Changed;

    public event Action? RoutesChanged;

    /// <summary>A reservation has a new path, which it is to be moved to in steps.</summary>
    public event Action<Reservation>? PathMoved;

    /// <summary>All that can move has been planned anew. The switches may have yet to follow.</summary>
    public bool IsPlanned => !hasChanged && !isRunning && !IsWaitingForAMove;

    private bool IsWaitingForAMove { get; set; }

    /// <summary>Other links are drained than before.</summary>
    public void OnDrainedChanged()
    {
        (hasChanged, dueAt) = (true, timers.Now);
        SteerRoutes();
    }

    /// <summary>A drained switch still passes on what its own hosts send.</summary>
    public void OnOpened(MulticastStream stream)
    {
        foreach (var closure in drained.Closures.Values.Where(each => !each.Bars(stream.Feed.Source)))
        {
            network.Ledger.Admit(closure.Link, stream);
        }
    }

    public void Update()
    {
        if (dueAt <= timers.Now && !isRunning)
        {
            (dueAt, isRunning) = (null, true);
            agents.Start(ProcedureScope.Trees, Empty());
        }
    }

    private IEnumerable<Until> Empty()
    {
        var isNews = hasChanged;
        hasChanged = false;
        Close();
        SteerRoutes();
        yield return Until.Idle;

        var ways = new WaysRound(network, bounds, drained.Closures.Values);
        IsWaitingForAMove = false;
        foreach (var wait in reservations.All.ToList().SelectMany(each => Move(each, ways)))
        {
            yield return wait;
        }

        foreach (var stream in ways.Streams()
            .Where(each => each is { IsClosed: false, Tree.Algorithm.FollowsRoutes: false }))
        {
            IsWaitingForAMove |= stream.Phase is not null;
            if (stream.Phase is null && Move(stream, ways))
            {
                yield return Until.Idle;
            }
        }

        // What has left may not come back.
        Close();
        if (isNews)
        {
            Changed?.Invoke();
        }

        isRunning = false;
        if (closed.Count > 0 && dueAt is null)
        {
            var pause = IsWaitingForAMove ? PauseForAMove : PauseBetweenTries;
            dueAt = timers.Now + pause;
            timers.After(pause, () => { });
        }
    }

    /// <summary>
    /// Has routes take the drained links only where there is no other way, as in RFC 6987. A tree that follows the
    /// routes moves with them, room or not, so they stay on a link for as long as such a tree has to.
    /// </summary>
    private void SteerRoutes()
    {
        var ways = new WaysRound(network, bounds, drained.Closures.Values);
        var following = ways.Streams().FindAll(stream => stream.Tree.Algorithm.FollowsRoutes);
        var needed = following.Where(stream => ways.Plan(stream).Count > 0).SelectMany(stream => stream.Tree.Edges);
        var wanted = drained.Closures.Keys.SelectMany(BothWays).Except(needed.SelectMany(BothWays).Except(avoided))
            .ToHashSet();
        if (!wanted.SetEquals(avoided))
        {
            avoided.Union(wanted).ToList().ForEach(link => network.Topology.SetAvoided(link, wanted.Contains(link)));
            avoided = wanted;
            following.ForEach(stream => changes.Of(stream).IsPlannedMove = true);
            RoutesChanged?.Invoke();
        }

        static LinkId[] BothWays(LinkId link) => [link, link.Reverse];
    }

    private void Close()
    {
        closed.Except(drained.Closures.Keys).ToList().ForEach(network.Ledger.Open);
        closed.Clear();
        closed.UnionWith(drained.Closures.Keys);
        foreach (var link in closed)
        {
            detours.Yield(link);
            network.Ledger.Close(link);
        }

        if (drained.Closures.Values.Any(closure => closure.IsForTransit))
        {
            streams.All.ToList().ForEach(OnOpened);
        }
    }

    private bool Move(MulticastStream stream, WaysRound ways)
    {
        if (stream.Route is { Active: null } route && ways.TreeFor(stream) is not null)
        {
            // Its own detours may hold the room. They are planned again from what is left.
            detours.Release(route);
        }

        if (stream.Route?.Active is not null || ways.TreeFor(stream) is not { } shape)
        {
            return false;
        }

        shape.Restore();
        changes.Of(stream).IsPlannedMove = true;
        events.Report(stream.Event(EventKind.TreeMoved, $"The tree of {stream} has moved off a drained link"));
        return true;
    }

    private IEnumerable<Until> Move(Reservation reservation, WaysRound ways)
    {
        foreach (var old in ways.PathsOf(reservation))
        {
            if (!reservation.Paths.Contains(old) || ways.PathFor(reservation, old) is null)
            {
                continue;
            }

            if (reservation.Routes.GetValueOrDefault(old.Shares) is { Active: null } route)
            {
                detours.Release(route);
            }

            if (ways.PathFor(reservation, old) is not { } path)
            {
                continue;
            }

            var connection = reservation.Allocation!.Connection;
            foreach (var link in path.Links)
            {
                network.Ledger.Admit(link, reservation);
            }

            connection.Release(old.Shares);
            foreach (var choice in (CallPath[])[path, old])
            {
                yield return Until.Idle;
                connection.Place(choice);
            }

            yield return Until.Idle;
            PathMoved?.Invoke(reservation);
        }
    }
}
