using Espalier.Core;

namespace Espalier.Routing;

/// <summary>One switch's part in <see cref="MainTree"/>.</summary>
internal sealed class MainTreeAgent(Node node) : SweepingAgent(node)
{
    /// <summary>
    /// The main tree of each feed that starts here. It only says where to look, so it does no harm when leaves or a
    /// reshaping have made it stale.
    /// </summary>
    private readonly Dictionary<Feed, (Link? First, ImmutableArray<NodeId> Switches)> mainTrees = [];

    protected override void Open(Feed feed) => mainTrees[feed] = (null, []);

    protected override void Close(Feed feed) => mainTrees.Remove(feed);

    protected override void Search(Feed feed)
    {
        if (IsWithinReach(feed, Metric.Delay))
        {
            Begin(new OpenRequest(feed));
        }
        else
        {
            Node.Refuse(feed);
        }
    }

    protected override void Handle(Message message, Link from)
    {
        if (message is Fork fork)
        {
            SendUp(fork);
        }
        else
        {
            base.Handle(message, from);
        }
    }

    protected override void Advance(Relay relay)
    {
        switch (relay.Request)
        {
            case OpenRequest when Node.Id == relay.Feed.Source:
                Refuse(relay, new MainTreeNews(MainTreeOf(relay.Feed)));
                break;
            case OpenRequest:
                AskOrRetreat(relay, FastestLink(relay.Feed));
                break;
            case CheapRequest cheap:
                OnCheap(relay, cheap);
                break;
            case FastRequest fast:
                OnFast(relay, fast);
                break;
            case Sweep sweep when Spread(relay, sweep) && Node.Id == relay.Feed.Source:
                Appoint(relay, sweep.Path);
                break;
        }
    }

    protected override void Retreat(Relay relay, Refusal refusal)
    {
        var feed = relay.Feed;
        switch (relay.From is null ? relay.Request : null)
        {
            case OpenRequest:
                var switches = (refusal as MainTreeNews)?.Switches ?? [];
                TryNext(feed, [.. switches.OrderBy(target => Node.RouteTo(target, Metric.Cost)?.Distance.Cost)]);
                break;
            case CheapRequest cheap:
                TryNext(feed, cheap.Targets.Dequeue());
                break;
            case FastRequest:
                BeginSweep(feed);
                break;
            default:
                Refuse(relay, refusal);
                break;
        }
    }

    protected override bool Reroutes(Branch branch, Confirm offer) =>
        AnsweredBy(offer)?.Request is FastRequest or Sweep;

    private void TryNext(Feed feed, ImmutableQueue<NodeId> targets) =>
        Begin(targets.IsEmpty ? new FastRequest(feed, []) : new CheapRequest(feed, targets));

    private void OnCheap(Relay relay, CheapRequest request)
    {
        if (TryGrant(relay))
        {
            SendUp(new Fork(relay.Feed));
        }
        else if (!TryAnswer(relay))
        {
            AskOrRetreat(relay, Node.RouteTo(request.Targets.Peek(), Metric.Cost)?.Next);
        }
    }

    private void OnFast(Relay relay, FastRequest request)
    {
        if (Node.Id == relay.Feed.Source && TryGrant(relay))
        {
            Appoint(relay, request.Path);
        }
        else
        {
            var onward = request with { Path = request.Path.Push(Node.Id) };
            AskOrRetreat(relay, Admits(relay) ? FastestLink(relay.Feed) : null, onward);
        }
    }

    private void Appoint(Relay granted, ImmutableStack<NodeId> path)
    {
        if (mainTrees.ContainsKey(granted.Feed) && MainTreeOf(granted.Feed).IsEmpty)
        {
            mainTrees[granted.Feed] = (granted.From, [Node.Id, .. path]);
        }
    }

    private ImmutableArray<NodeId> MainTreeOf(Feed feed) =>
        mainTrees.TryGetValue(feed, out var main) && Node.BranchOf(feed)!.Children.Contains(main.First!)
            ? main.Switches
            : [];

    private Link? FastestLink(Feed feed) => Node.RouteTo(feed.Source, Metric.Delay)?.Next;

    private void SendUp(Fork fork)
    {
        if (Node.BranchOf(fork.Feed)?.Parent is { } parent)
        {
            Node.Send(parent, fork);
        }
    }
}
