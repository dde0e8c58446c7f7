using Espalier.Core;

namespace Espalier.Routing;

/// <summary>One switch's part in <see cref="Guided"/>. It keeps nothing between searches.</summary>
internal sealed class GuidedAgent(Node node, Guided options) : SweepingAgent(node)
{
    /// <summary>
    /// A neighbour is asked if its link costs less than this share of the cheapest way to the source.
    /// </summary>
    private const double WorthAGlance = 0.5;

    protected override void Search(Feed feed)
    {
        if (IsWithinReach(feed, Metric.Cost))
        {
            Begin(new Walk(feed, new Trail(options.Glances) { Visited = { [Node.Id] = TimeSpan.Zero } }));
        }
        else
        {
            Node.Refuse(feed);
        }
    }

    protected override void Advance(Relay relay)
    {
        if (relay.Request is Sweep sweep)
        {
            Spread(relay, sweep);
        }
        else if (relay.Request is Walk walk)
        {
            Step(relay, walk);
        }
        else if (!TryGrant(relay))
        {
            Refuse(relay);
        }
    }

    protected override void Retreat(Relay relay, Refusal refusal)
    {
        if (relay.Request is Walk walk)
        {
            Step(relay, walk);
        }
        else
        {
            Refuse(relay);
        }
    }

    /// <summary>Viewers are moved only when the new member cannot be served where the tree runs now.</summary>
    protected override bool Reroutes(Branch branch, Confirm offer) =>
        AnsweredBy(offer) is { } relay && !offer.Feed.Bound.Allows(branch.Delay + relay.Request.Used);

    private void Step(Relay relay, Walk walk)
    {
        if (TryGrant(relay))
        {
            return;
        }

        var (trail, admitted) = (walk.Trail, Admits(relay));
        trail.IsUpset |= relay.IsUpset || !admitted;
        var (best, nearest) = admitted ? Choose(relay, walk) : default;
        if (best.Link is not { } link)
        {
            GiveUp(relay, trail);
        }
        else if (nearest.Link is { } aside && aside != link && link.Neighbour != walk.Feed.Source
            && nearest.Cost < WorthAGlance * best.Cost)
        {
            trail.GlancesLeft--;
            trail.Glanced = trail.Glanced.Push(aside.Neighbour);
            Ask(relay, aside, new Glance(walk.Feed));
        }
        else
        {
            trail.Visited[link.Neighbour] = walk.Used + link.Delay;
            Ask(relay, link);
        }
    }

    /// <summary>Finds the best way on towards the source, and the cheapest neighbour that is worth a glance.</summary>
    private (Choice Best, Choice Nearest) Choose(Relay relay, Walk walk)
    {
        var (feed, trail) = (walk.Feed, walk.Trail);
        Choice best = default, nearest = default;
        foreach (var link in Node.Links)
        {
            if (link == relay.From || !Node.FitsIn(link, feed) || !IsOpen(walk, link)
                || Node.Advertised(link, feed.Source, Metric.Cost) is not { } beyond)
            {
                continue;
            }

            var weight = Weigh(link);
            var onward = new Choice(link, weight + beyond.Cost, beyond.Hops, Lot(feed, link));
            best = onward.Beats(best) ? onward : best;
            var aside = onward with { Cost = weight };
            if (trail.GlancesLeft > 0 && aside.Beats(nearest) && !trail.Glanced.Contains(link.Neighbour))
            {
                nearest = aside;
            }
        }

        return (best, nearest);
    }

    /// <summary>Whether the walk may take the link. The trail notes why not.</summary>
    private bool IsOpen(Walk walk, Link link)
    {
        if (!CanMeetBound(walk, link))
        {
            walk.Trail.MetBound = true;
            return false;
        }

        if (walk.Trail.Visited.TryGetValue(link.Neighbour, out var used))
        {
            walk.Trail.FoundShortcut |= walk.Used + link.Delay < used;
            return false;
        }

        return true;
    }

    private double Weigh(Link link)
    {
        var (free, limit) = (Node.FreeIn(link), Node.Limit(link));
        var crowding = free + free < limit ? 1 - (2 * (free / limit)) : 0;
        return link.Cost * (1 + (options.LoadPenalty * crowding));
    }

    /// <summary>
    /// Breaks ties alike for all members of a feed, so that they share links, but apart for other feeds.
    /// </summary>
    private static uint Lot(Feed feed, Link link)
    {
        var mixed = (feed.Group.V4 * 0x9E37_79B1) ^ ((uint)link.Neighbour.Index * 0x85EB_CA6B);
        return (mixed ^ (mixed >> 15)) * 0xC2B2_AE35;
    }

    private void GiveUp(Relay relay, Trail trail)
    {
        if (relay.From is null && !trail.IsConclusive)
        {
            BeginSweep(relay.Feed);
        }
        else
        {
            Refuse(relay);
        }
    }

    private readonly record struct Choice(Link? Link, double Cost, int Hops, uint Lot)
    {
        public bool Beats(Choice other) => other.Link is null
            || (Cost != other.Cost ? Cost < other.Cost : Hops != other.Hops ? Hops < other.Hops : Lot < other.Lot);
    }
}
