using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>
/// The viewers of one run. A switch is a member while it has a viewer. A viewer who is refused does not ask again, and
/// one who is cut off or displaced asks again once.
/// </summary>
internal sealed class Viewership
{
    private readonly List<Tree> trees;
    private readonly Preemption preemption;

    /// <summary>The viewers at each switch who are served or wait, by their numbers.</summary>
    private readonly Dictionary<(Tree Tree, NodeId Node), Seat> seats = [];
    private readonly List<(Tree Tree, NodeId Node)> cutOff = [];
    private readonly Queue<(Tree Tree, NodeId Node)> blocked = [];
    private (Tree, NodeId)? preempting;

    public Viewership(Network network, List<Tree> trees)
    {
        this.trees = trees;
        preemption = new Preemption(network, trees);
        network.Decided += OnDecided;
    }

    /// <summary>A join has its verdict, and its tree is as the verdict left it.</summary>
    public event Action<Visit>? Answered;

    public event Action<Visit>? Dropped;

    /// <summary>A switch has lost its last viewer of a tree.</summary>
    public event Action<Tree, NodeId>? Emptied;

    /// <summary>The sum of the rates that the viewers receive.</summary>
    public Rate Delivered { get; private set; }

    /// <summary>Whether <see cref="Act"/> has something to do.</summary>
    public bool IsDue => cutOff.Count + blocked.Count > 0;

    public void Join(Visit visit)
    {
        var (tree, node) = (trees[visit.Join.Channel], visit.Join.Node);
        var seat = seats.GetValueOrDefault((tree, node)) ?? (seats[(tree, node)] = new Seat());
        if (tree.IsMember(node))
        {
            Serve(tree, seat, visit, setupTime: null);
        }
        else
        {
            seat.Waiting[visit.Join.Viewer] = visit;
            tree.Join(node);
        }
    }

    public void Leave(MembershipEvent leave)
    {
        var (tree, node) = (trees[leave.Channel], leave.Node);
        if (!seats.TryGetValue((tree, node), out var seat))
        {
            return;
        }

        if (seat.Served.Remove(leave.Viewer))
        {
            Delivered -= tree.Feed.Rate;
        }
        else if (seat.Waiting.Remove(leave.Viewer, out var visit) && visit.Verdict is null)
        {
            visit.Verdict = Verdict.Withdrawn;
            Answered?.Invoke(visit);
        }

        if (seat.Served.Count + seat.Waiting.Count == 0)
        {
            Empty(tree, node);
            tree.Leave(node);
        }
    }

    /// <summary>Does what cannot be done inside an agent's step: asks again, and pre-empts.</summary>
    public void Act()
    {
        while (IsDue)
        {
            var asking = cutOff.OrderByDescending(each => each.Tree.Feed.Priority).ToList();
            cutOff.Clear();
            asking.FindAll(seats.ContainsKey).ForEach(each => each.Tree.Join(each.Node));
            if (blocked.TryDequeue(out var join) && seats.ContainsKey(join))
            {
                Preempt(join.Tree, join.Node);
            }
        }
    }

    private static Cause CauseAt(Tree tree, NodeId node) =>
        CentralRouter.Of(tree)?.LastRefusal(tree, node) is { IsDefect: true } ? Cause.Fault
        : new Oracle(tree).ObstacleTo(node) switch
        {
            Obstacle.Unreachable => Cause.LinkDown,
            Obstacle.Delay => Cause.Delay,
            Obstacle.Bandwidth => Cause.Bandwidth,
            _ => Cause.Missed,
        };

    private void OnDecided(Outcome outcome)
    {
        var (tree, node) = (outcome.Tree, outcome.Member);
        if (!seats.TryGetValue((tree, node), out var seat))
        {
            return;
        }

        switch (outcome.Verdict)
        {
            case Verdict.Admitted:
                seat.Waiting.Values.ToList().ForEach(visit => Serve(tree, seat, visit, outcome.SetupTime));
                seat.Waiting.Clear();
                break;
            case Verdict.Refused when preempting == (tree, node):
                break;
            case Verdict.Refused when preemption.MayHelp(tree):
                blocked.Enqueue((tree, node));
                break;
            case Verdict.Refused:
                Refuse(tree, node);
                break;
            case Verdict.CutOff:
                Interrupt(tree, node);
                break;
        }
    }

    private void Preempt(Tree tree, NodeId node)
    {
        preempting = (tree, node);
        var displaced = preemption.MakeRoom(tree, node, each => seats.Where(seat => seat.Key.Tree == each)
            .Sum(seat => seat.Value.Served.Count + seat.Value.Waiting.Count));
        preempting = null;
        displaced.FindAll(seats.ContainsKey).ForEach(each => Interrupt(each.Tree, each.Node));
        if (!tree.IsMember(node) && !tree.IsJoining(node) && seats.ContainsKey((tree, node)))
        {
            Refuse(tree, node);
        }
    }

    private void Serve(Tree tree, Seat seat, Visit visit, TimeSpan? setupTime)
    {
        seat.Served[visit.Join.Viewer] = visit;
        Delivered += tree.Feed.Rate;
        if (visit.Verdict is null)
        {
            (visit.Verdict, visit.SetupTime) = (Verdict.Admitted, setupTime);
            Answered?.Invoke(visit);
        }
    }

    private void Refuse(Tree tree, NodeId node)
    {
        var cause = CauseAt(tree, node);
        foreach (var visit in seats[(tree, node)].Waiting.Values)
        {
            if (visit.Verdict is null)
            {
                (visit.Verdict, visit.Cause) = (Verdict.Refused, cause);
                Answered?.Invoke(visit);
            }
            else
            {
                visit.IsDropped = true;
                Dropped?.Invoke(visit);
            }
        }

        Empty(tree, node);
    }

    private void Interrupt(Tree tree, NodeId node)
    {
        var seat = seats[(tree, node)];
        foreach (var (viewer, visit) in seat.Served)
        {
            seat.Waiting[viewer] = visit;
            Delivered -= tree.Feed.Rate;
        }

        seat.Served.Clear();
        cutOff.Add((tree, node));
    }

    private void Empty(Tree tree, NodeId node)
    {
        seats.Remove((tree, node));
        Emptied?.Invoke(tree, node);
    }

    private sealed class Seat
    {
        public Dictionary<int, Visit> Served { get; } = [];

        public Dictionary<int, Visit> Waiting { get; } = [];
    }
}
