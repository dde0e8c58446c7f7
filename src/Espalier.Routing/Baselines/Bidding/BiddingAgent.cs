using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// What YAM and QoSMIC share: a member requests bids in rounds, and when a round times out it takes the cheapest
/// feasible bid. A subclass chooses the switches that each round asks.
/// </summary>
/// <param name="hopWait">How long a round allows for each link that a message crosses.</param>
internal abstract class BiddingAgent(Node node, Metric metric, TimeSpan hopWait) : SearchAgent(node)
{
    private readonly Dictionary<Feed, BidRound> rounds = [];

    public static ImmutableArray<string> BiddingMessageTypes { get; } = ["bid_request", "bid", .. SearchMessageTypes];

    public override bool HasSoftState => base.HasSoftState || rounds.Count > 0;

    /// <summary>Starts a round, counted from one, and says how long it lasts; null if none is left.</summary>
    /// <param name="source">How far the source is by the unicast route.</param>
    protected abstract TimeSpan? CallForBids(Feed feed, int round, Distance source);

    protected sealed override void Search(Feed feed) => EndRound(rounds[feed] = new BidRound(feed, Round: 0, []));

    protected override void Handle(Message message, Link from)
    {
        switch (message)
        {
            case BidRequest request:
                OnBidRequest(request, from);
                break;
            case Bid bid:
                OnBid(bid);
                break;
            default:
                base.Handle(message, from);
                break;
        }
    }

    protected sealed override void Advance(PendingRequest pending)
    {
        if (!TryAnswer(pending))
        {
            var path = ((Connect)pending.Request).Path;
            var link = path.IsEmpty ? null : Node.FindLink(path.Peek().Reverse);
            ForwardOrBacktrack(pending, link, link is null ? null : new Connect(pending.Feed, path.Pop()));
        }
    }

    /// <summary>A bid that has gone stale is followed by the next best.</summary>
    protected sealed override void Backtrack(PendingRequest pending, Nack nack)
    {
        if (pending.From is not null)
        {
            Refuse(pending);
        }
        else if (!rounds.ContainsKey(pending.Feed) && pending is { Request: MemberConnect connect })
        {
            EndRound(rounds[pending.Feed] = connect.Bidding);
        }
    }

    /// <summary>Requests bids from the switches within a radius, and returns how long to wait for them.</summary>
    protected TimeSpan SearchRing(Feed feed, int radius, Distance source)
    {
        Flood(new BidRequest(feed, Node.Id, radius), except: null);

        // Wait long enough for the source's own bid, but not for a bid that would exceed the delay bound.
        var oneWay = Math.Max((radius * hopWait).Ticks, radius >= source.Hops ? source.Delay.Ticks : 0);
        return new TimeSpan(2 * Math.Min(oneWay, feed.Bound.Limit?.Ticks ?? long.MaxValue));
    }

    protected void SendBid(Branch branch, NodeId member) => ForwardBid(new Bid(branch.Feed, member, branch.Delay, []));

    private void EndRound(BidRound bidding)
    {
        var feed = bidding.Feed;
        if (rounds.GetValueOrDefault(feed) != bidding)
        {
            return;
        }

        rounds.Remove(feed);
        if (!Node.IsJoining(feed))
        {
            return;
        }

        if (bidding.Bids.MinBy(bid => (bid.Cost, bid.Delay)) is { } best)
        {
            bidding.Bids.RemoveAll(bid => bid.Path.SequenceEqual(best.Path));
            Begin(new MemberConnect(feed, best.Path, bidding));
        }
        else if (Node.RouteTo(feed.Source, metric) is { } route
            && CallForBids(feed, bidding.Round + 1, route.Distance) is { } wait)
        {
            var next = rounds[feed] = bidding with { Round = bidding.Round + 1 };
            Node.After(wait + TimeSpan.FromTicks(1), () => EndRound(next));
        }
        else
        {
            Node.Refuse(feed);
        }
    }

    private void OnBidRequest(BidRequest request, Link from)
    {
        // The reverse-path check: only the copy that came by the unicast route counts.
        if (Node.RouteTo(request.Member, metric)?.Next != from)
        {
            return;
        }

        if (Node.BranchOf(request.Feed) is { } branch)
        {
            SendBid(branch, request.Member);
        }
        else
        {
            Flood(request, except: from);
        }
    }

    private void Flood(BidRequest request, Link? except)
    {
        var onward = request with { Ttl = request.Ttl - 1 };
        foreach (var link in Node.Links)
        {
            if (request.Ttl > 0 && link != except)
            {
                Node.Send(link, onward);
            }
        }
    }

    private void OnBid(Bid bid)
    {
        if (bid.Member == Node.Id)
        {
            if (bid.HasRoom && bid.Feed.Bound.Allows(bid.Delay))
            {
                rounds.GetValueOrDefault(bid.Feed)?.Bids.Add(bid);
            }
        }
        else if (Node.BranchOf(bid.Feed) is { } branch)
        {
            // A branch that crossed the tree would make a loop, so this switch takes the bid over.
            SendBid(branch, bid.Member);
        }
        else
        {
            ForwardBid(bid);
        }
    }

    private void ForwardBid(Bid bid)
    {
        if (Node.RouteTo(bid.Member, metric)?.Next is { } link)
        {
            Node.Send(link, bid with
            {
                Delay = bid.Delay + link.Delay,
                Path = bid.Path.Push(link.Id),
                Cost = bid.Cost + link.Cost,
                HasRoom = bid.HasRoom && Node.FitsOut(link, bid.Feed),
            });
        }
    }

    /// <param name="Bids">The feasible bids that have not been tried.</param>
    private sealed record BidRound(Feed Feed, int Round, List<Bid> Bids);

    /// <summary>A <see cref="Connect"/> as the member keeps it, with the round to return to if it fails.</summary>
    private sealed record MemberConnect(Feed Feed, ImmutableStack<LinkId> Path, BidRound Bidding) : Connect(Feed, Path);
}
