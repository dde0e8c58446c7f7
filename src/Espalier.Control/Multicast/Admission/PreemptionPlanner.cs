using Espalier.Control.Multicast.Streams;
using Espalier.Core;

namespace Espalier.Control.Multicast.Admission;

/// <summary>A stream that is to be taken off a link.</summary>
internal readonly record struct Cut(MulticastStream Victim, LinkId Link);

/// <summary>
/// Finds the path for a join, within its bound, that pre-empts the least rate. A stream counts once, on however
/// many of the path's links it is in the way.
/// </summary>
internal sealed class PreemptionPlanner(Network network, OutgoingInterface oif)
{
    /// <summary>
    /// Past this many different sums of rates, a link's choice of victims is good but perhaps not the best.
    /// </summary>
    private const int MostSums = 512;

    private readonly Feed feed = oif.Stream.Feed;
    private readonly Dictionary<LinkId, List<MulticastStream>> holders = [];

    /// <summary>The streams on a link: the lowest priorities first, and then the least watched.</summary>
    public static IEnumerable<MulticastStream> InOrderOfEviction(Ledger ledger, LinkId link) =>
        MulticastStream.Holding(ledger, link).OrderBy(each => (each.Priority, each.Group.Subscriptions.Count, each.Id));

    /// <returns>Null if no path would have room, even with every lower priority gone.</returns>
    public ImmutableList<Cut>? Cheapest(Func<LinkId, bool> usable)
    {
        holders.Clear();
        var start = Clear(Clear(new Plan([], Rate.Zero), oif.Stream.Inward), oif.Port.Access);
        if (start is null || oif.Stream.Tree.IsMember(oif.Node))
        {
            return start?.Cuts;
        }

        // Plans come out in the order of their cost, so a later one to the same switch is of use only if it is faster.
        var fastest = new Dictionary<NodeId, TimeSpan>();
        var frontier = new PriorityQueue<(NodeId Node, Plan Plan), (Rate Displaced, TimeSpan Delay)>();
        frontier.Enqueue((feed.Source, start), default);
        while (frontier.TryDequeue(out var at, out var rank))
        {
            if (at.Node == oif.Node)
            {
                return at.Plan.Cuts;
            }

            if (fastest.TryGetValue(at.Node, out var known) && (known <= rank.Delay || feed.Bound.Limit is null))
            {
                continue;
            }

            fastest[at.Node] = rank.Delay;
            foreach (var link in network.Topology.Outgoing(at.Node))
            {
                var delay = rank.Delay + network.Topology[link].Delay;
                if (usable(link) && feed.Bound.Allows(delay) && Clear(at.Plan, link) is { } plan)
                {
                    frontier.Enqueue((network.Topology.To(link), plan), (plan.Displaced, delay));
                }
            }
        }

        return null;
    }

    /// <summary>
    /// Of the sets of streams whose rates reach what is needed, the least. Ties go to those listed first.
    /// </summary>
    private static (ImmutableList<MulticastStream> Streams, Rate Total)? Least(
        IEnumerable<MulticastStream> candidates, Rate needed)
    {
        (ImmutableList<MulticastStream> Streams, Rate Total)? best = null;
        var tooLittle = new Dictionary<Rate, ImmutableList<MulticastStream>> { [Rate.Zero] = [] };
        foreach (var candidate in candidates)
        {
            var largest = tooLittle.Keys.Max();
            foreach (var (sum, streams) in tooLittle.ToList())
            {
                var total = sum + candidate.Feed.Rate;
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

    private Plan? Clear(Plan? plan, LinkId link)
    {
        if (plan is null || network.Ledger.Fits(link, feed))
        {
            return plan;
        }

        var needed = feed.Rate + network.Ledger.Reserved(link) - network.Ledger.Limit(link);
        var isVictim = HoldersOf(link).ToLookup(stream => plan.Cuts.Exists(cut => cut.Victim == stream));
        var cuts = plan.Cuts;
        foreach (var victim in isVictim[true].TakeWhile(_ => needed > Rate.Zero))
        {
            (cuts, needed) = (cuts.Add(new Cut(victim, link)), needed - victim.Feed.Rate);
        }

        return needed <= Rate.Zero ? plan with { Cuts = cuts }
            : Least(isVictim[false], needed) is var (streams, total)
                ? new Plan(cuts.AddRange(streams.Select(victim => new Cut(victim, link))), plan.Displaced + total)
                : null;
    }

    /// <summary>The streams on a link that may be pre-empted.</summary>
    private List<MulticastStream> HoldersOf(LinkId link) => holders.GetValueOrDefault(link) ?? (holders[link] =
        [.. InOrderOfEviction(network.Ledger, link).TakeWhile(stream => stream.Priority < oif.Stream.Priority)]);

    private sealed record Plan(ImmutableList<Cut> Cuts, Rate Displaced);
}
