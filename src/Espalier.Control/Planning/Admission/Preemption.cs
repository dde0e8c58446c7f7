using Espalier.Control.Agents;
using Espalier.Control.Lineup;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>
/// Makes room for a join at the expense of lower priorities. It tries a plan out on the trees, and restores them if
/// the agents still find no path. No rule is written in between, so a failed try costs nobody a packet.
/// </summary>
internal sealed class Preemption(
    Network network, DetourTable detours, ChannelTable channels, InterfaceStateMachine interfaces, DelayBounds bounds)
{
    /// <summary>Some algorithms choose at random, so one failed search proves little.</summary>
    private const int Searches = 3;

    private readonly PathProposals proposals = new(network, detours, interfaces);
    private readonly PreemptionPlanner planner = new(
        network, detours, holder => MulticastStream.Reserving(holder) is { } stream ? EvictionRank.Of(stream) : null);

    public bool MayHelp(OutgoingInterface oif) =>
        oif.Stream.Feed.Rate > Rate.Zero && oif.Rank > channels.LowestPriority;

    /// <summary>Whether nothing but a stream's own detours lie on the way that reaches a viewer in time.</summary>
    public bool IsBehindOwnDetours(OutgoingInterface oif) =>
        oif.Stream is { HasBound: true, Route: { Active: null, Detours.Count: > 0 } route }
        && bounds.TimelyPath(oif, needsRoom: false)?.FindAll(link => !network.Ledger.Fits(link, oif.Stream.Feed))
            is [_, ..] full
        && full.TrueForAll(link => route.Detours.Values.Any(detour => detour.Path.Contains(link)));

    /// <summary>Frees them if so. They are planned again from what is left.</summary>
    public void ReleaseOwnDetours(OutgoingInterface oif)
    {
        if (IsBehindOwnDetours(oif))
        {
            detours.Release(oif.Stream.Route!);
        }
    }

    /// <summary>
    /// A procedure. If it succeeds, the interface's switch is a member, and there is room at both ends.
    /// </summary>
    public IEnumerable<Until> MakeRoom(OutgoingInterface oif)
    {
        var stream = oif.Stream;
        var blocked = new BlockedJoin(stream.Tree, oif.Node, stream.Priority, [stream.Inward, oif.Port.Access])
        {
            IsReached = IsReached(oif),
        };
        if (oif.State != InterfaceState.Queued || planner.Cheapest(blocked, _ => true) is not { } cheapest)
        {
            yield break;
        }

        // Some algorithms only ever take the unicast route, so the cheapest plan may be of no use to them.
        var plans = UnicastRoutes(oif).Select(route => planner.Cheapest(blocked, route.Contains)).Prepend(cheapest);
        Action join = () => oif.Stream.Tree.Join(oif.Node);
        if (CentralRouter.Of(oif.Stream.Tree) is { } router && oif.Stream.Tree.BranchAt(oif.Node) is null)
        {
            if (proposals.TakeOrAsk(router, oif, cheapest) is not { } proposal)
            {
                yield break;
            }

            plans = [planner.Cheapest(blocked, proposal.Links.Contains)];
            join = () => router.JoinBy(oif.Stream.Tree, oif.Node, proposal.Answer);
        }

        foreach (var plan in plans.Where(plan => plan is { IsEmpty: false }))
        {
            foreach (var wait in TryOut(oif, plan!, join))
            {
                yield return wait;
            }

            if (oif.State != InterfaceState.Queued || IsReached(oif))
            {
                yield break;
            }
        }

        // Neither the planner nor the agents know the waits at the ports, which may leave only one way in time.
        if (!stream.Tree.Algorithm.FollowsRoutes && !bounds.HasTimelyPath(oif, needsRoom: true)
            && bounds.TimelyPath(oif, needsRoom: false) is { } timely
            && planner.Cheapest(blocked, timely.Contains) is { IsEmpty: false } last)
        {
            foreach (var wait in TryOut(oif, last, TreeShape.Of(stream).With(oif.Node, timely).Restore))
            {
                yield return wait;
            }
        }
    }

    private bool IsReached(OutgoingInterface oif) => oif.Leaf.IsMember && bounds.Admits(oif);

    private IEnumerable<List<LinkId>> UnicastRoutes(OutgoingInterface oif) => Enum.GetValues<Metric>()
        .SelectMany(metric => new[]
        {
            network.Routes.Towards(oif.Stream.Feed.Source, metric).PathTo(oif.Node),
            network.Routes.Towards(oif.Node, metric).PathTo(oif.Stream.Feed.Source).ConvertAll(link => link.Reverse),
        })
        .DistinctBy(route => string.Join(' ', route.Select(link => link.Index).Order()));

    private IEnumerable<Until> TryOut(OutgoingInterface oif, ImmutableList<Cut> cuts, Action join)
    {
        // The detours that give way are planned again afterwards, and mostly get their place back if this fails.
        cuts.FindAll(cut => cut.Victim is null).ForEach(cut => detours.Yield(cut.Link, oif.Stream.Priority));
        var plan = cuts.FindAll(cut => cut.Victim is not null)
            .ConvertAll(cut => (Victim: (MulticastStream)cut.Victim!.Owner!, cut.Link));
        var graph = network.Topology;
        var betweenSwitches = plan.Where(cut => graph.From(cut.Link) != graph.To(cut.Link)).ToList();
        var saved = betweenSwitches.Select(cut => cut.Victim).Distinct().Select(TreeShape.Of).ToList();
        var own = TreeShape.Of(oif.Stream);
        var lost = betweenSwitches.ConvertAll(cut => (cut.Victim, Nodes: cut.Victim.Subtree(graph.To(cut.Link))));
        lost.ForEach(each => each.Nodes.ForEach(each.Victim.Tree.Leave));
        yield return Until.Idle;

        for (var left = Searches; left > 0 && oif.State == InterfaceState.Queued && !IsReached(oif); left--)
        {
            join();
            yield return Until.Idle;
        }

        if (oif.State == InterfaceState.Queued && IsReached(oif))
        {
            var displacer = $"{oif.Stream} for {oif.Port}";
            lost.ForEach(each => interfaces.Requeue(
                each.Nodes.SelectMany(at => each.Victim.InterfacesAt(at)), Reason.Displaced, displacer));
            foreach (var (victim, link) in plan.Except(betweenSwitches).Where(cut => !cut.Victim.IsClosed))
            {
                interfaces.Evict(victim, link, Reason.Displaced, displacer);
            }

            yield break;
        }

        // A way that was found and is too slow gives its links back first.
        saved.InsertRange(0, oif.State == InterfaceState.Queued && oif.Leaf.IsMember ? [own] : []);
        saved.ForEach(shape => shape.Restore());
        yield return Until.Idle;

        // A viewer may have gone, or a link failed, while its switch was off the tree.
        saved.ForEach(shape => shape.Members.ForEach(node => interfaces.FollowTree(shape.Stream, node)));
    }
}
