using Espalier.Control.Planning.Streams;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>A feed that is to be taken off a link.</summary>
/// <param name="Victim">Null for the detours of lower priorities, whose loss costs nobody the picture.</param>
internal readonly record struct Cut(Feed? Victim, LinkId Link);

/// <summary>The order in which streams are taken off a link: the lowest priorities, then the least watched.</summary>
internal readonly record struct EvictionRank(int Priority, int Viewers, uint Id) : IComparable<EvictionRank>
{
    public static EvictionRank Of(MulticastStream stream) =>
        new(stream.Priority, stream.Source.IsFurther ? 0 : stream.Group.Subscriptions.Count, stream.Id);

    public int CompareTo(EvictionRank other) => Priority != other.Priority ? Priority.CompareTo(other.Priority)
        : Viewers != other.Viewers ? Viewers.CompareTo(other.Viewers)
        : Id.CompareTo(other.Id);
}

/// <summary>A join that needs room.</summary>
/// <param name="Ends">The links of its hosts.</param>
internal sealed record BlockedJoin(Tree Tree, NodeId Node, int Priority, LinkId[] Ends)
{
    /// <summary>Its switch is on the tree already, by a way that will do.</summary>
    public required bool IsReached { get; init; }
}

/// <summary>
/// Finds the path for a join, within its bound, that pre-empts the least rate. A stream counts once, on however
/// many of the path's links it is in the way.
/// </summary>
/// <param name="rankOf">Null for a holder that is no stream's feed.</param>
internal sealed class PreemptionPlanner(Network network, DetourTable detours, Func<Holder, EvictionRank?> rankOf)
{
    /// <summary>
    /// Past this many different sums of rates, a link's choice of victims is good but perhaps not the best.
    /// </summary>
    private const int MostSums = 512;

    // Working space.
    private readonly List<(Feed Feed, EvictionRank Rank)> candidates = [];
    private readonly PriorityQueue<Step, (Rate Displaced, TimeSpan Delay, int Hops)> frontier = new();
    private readonly Dictionary<NodeId, TimeSpan> fastest = [];

    /// <returns>Null if no path would have room, even with every lower priority gone.</returns>
    public ImmutableList<Cut>? Cheapest(BlockedJoin join, Func<LinkId, bool> usable)
    {
        var feed = join.Tree.Feed;
        var start = join.Ends.Aggregate((Plan?)new Plan([], Rate.Zero), (plan, link) => Clear(join, plan, link));
        if (start is null || join.IsReached)
        {
            return start?.Cuts;
        }

        // The search runs back from the viewer, and chooses a link's victims only when nothing cheaper is left to try,
        // so few of the network's full links are ever looked at. Plans come out in the order of their cost, and a later
        // one to the same switch is of use only if it is faster.
        var (graph, toSource) = (network.Topology, network.Routes.Towards(feed.Source, Metric.Delay));
        fastest.Clear();
        frontier.Clear();
        frontier.Enqueue(new Step(join.Node, TimeSpan.Zero, start, Uncleared: null), default);
        while (frontier.TryDequeue(out var at, out var rank))
        {
            if (fastest.TryGetValue(at.Node, out var known) && (known <= at.Delay || feed.Bound.Limit is null))
            {
                continue;
            }

            if (at.Uncleared is { } full)
            {
                if (Clear(join, at.Plan, full) is { } plan)
                {
                    rank.Displaced = plan.Displaced;
                    frontier.Enqueue(at with { Plan = plan, Uncleared = null }, rank);
                }

                continue;
            }

            if (at.Node == feed.Source)
            {
                return at.Plan.Cuts;
            }

            fastest[at.Node] = at.Delay;
            foreach (var leaving in graph.Outgoing(at.Node))
            {
                var (link, before) = (leaving.Reverse, graph.To(leaving));
                var delay = at.Delay + graph[link].Delay;
                if (usable(link) && toSource.DistanceTo(before) is { } rest && feed.Bound.Allows(delay + rest.Delay))
                {
                    var step = new Step(before, delay, at.Plan, network.Ledger.Fits(link, feed) ? null : link);
                    frontier.Enqueue(step, (at.Plan.Displaced, delay + rest.Delay, rest.Hops));
                }
            }
        }

        return null;
    }

    /// <summary>
    /// Of the sets of candidates whose rates reach what is needed, the least. Ties go to those that rank first.
    /// </summary>
    private (ImmutableList<Feed> Streams, Rate Total)? Least(Rate needed)
    {
        var (first, smallest) = (candidates.FirstOrDefault(), new Rate(long.MaxValue));
        foreach (var each in candidates)
        {
            first = each.Rank.CompareTo(first.Rank) < 0 ? each : first;
            smallest = each.Feed.Rate < smallest ? each.Feed.Rate : smallest;
        }

        // No set has a lower total than this. Where channels have one rate, the first candidate has just that.
        var floor = Rate.Max(needed, smallest);
        if (first.Feed?.Rate == floor)
        {
            return ([first.Feed], floor);
        }

        (ImmutableList<Feed> Streams, Rate Total)? best = null;
        var inOrder = new PriorityQueue<Feed, EvictionRank>(candidates);
        var tooLittle = new Dictionary<Rate, ImmutableList<Feed>> { [Rate.Zero] = [] };
        while (best?.Total != floor && inOrder.TryDequeue(out var candidate, out _))
        {
            var largest = tooLittle.Keys.Max();
            foreach (var (sum, streams) in tooLittle.ToList())
            {
                var total = sum + candidate.Rate;
                if (total >= needed && (best is null || total < best.Value.Total))
                {
                    best = (streams.Add(candidate), total);
                }
                else if (total < needed && (tooLittle.Count < MostSums || sum == largest))
                {
                    tooLittle.TryAdd(total, streams.Add(candidate));
                }
            }
        }

        return best;
    }

    private Plan? Clear(BlockedJoin join, Plan? plan, LinkId link)
    {
        var (ledger, feed) = (network.Ledger, join.Tree.Feed);
        if (plan is null || ledger.Fits(link, feed))
        {
            return plan;
        }

        if (ledger.IsFrozen(link))
        {
            return null;
        }

        var (cuts, needed) = (plan.Cuts, feed.Rate + ledger.Reserved(link) - ledger.Limit(link));
        if (detours.Yieldable(link, join.Priority) is { BitsPerSecond: > 0 } spare)
        {
            (cuts, needed) = (cuts.Add(new Cut(null, link)), needed - spare);
        }

        var victims = plan.Cuts.Select(cut => cut.Victim).OfType<Feed>().Distinct().ToList();
        foreach (var victim in victims.Where(victim => needed > Rate.Zero && ledger.Holds(link, victim)))
        {
            (cuts, needed) = (cuts.Add(new Cut(victim, link)), needed - victim.Rate);
        }

        if (needed <= Rate.Zero)
        {
            return plan with { Cuts = cuts };
        }

        if (ledger.ReservedBelow(link, join.Priority) < needed)
        {
            return null;
        }

        candidates.Clear();
        foreach (var holder in ledger.HoldersOf(link))
        {
            if (rankOf(holder) is { } rank && rank.Priority < join.Priority && holder is Feed other
                && !victims.Contains(other))
            {
                candidates.Add((other, rank));
            }
        }

        return Least(needed) is var (streams, total)
            ? new Plan(cuts.AddRange(streams.Select(victim => new Cut(victim, link))), plan.Displaced + total)
            : null;
    }

    /// <param name="Delay">From the switch to the viewer.</param>
    /// <param name="Uncleared">The last link, if it is full and the plan has yet to make room on it.</param>
    private readonly record struct Step(NodeId Node, TimeSpan Delay, Plan Plan, LinkId? Uncleared);

    private sealed record Plan(ImmutableList<Cut> Cuts, Rate Displaced);
}
