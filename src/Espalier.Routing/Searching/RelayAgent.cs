using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// The book-keeping of searches that pass a request from switch to switch, and its answer back. A subclass only says
/// where a request goes next. Nothing is reserved until the grant returns, and no timer is needed: a link that fails
/// counts as a refusal.
/// </summary>
internal abstract class RelayAgent(Node node) : TreeAgent(node)
{
    private static readonly Refusal Plain = new();

    private readonly Dictionary<int, (Relay Relay, Link Link)> asked = [];
    private int lastNumber;

    public static ImmutableArray<string> RelayMessageTypes { get; } = ["request", "refuse", .. TreeMessageTypes];

    public override bool HasSoftState => asked.Count > 0;

    /// <summary>Deals with a request that has come, or starts here: grants it, refuses it or asks neighbours.</summary>
    protected abstract void Advance(Relay relay);

    /// <summary>Every neighbour that was asked has refused, the last of them in these words.</summary>
    protected virtual void Retreat(Relay relay, Refusal refusal) => Refuse(relay, refusal);

    protected override void Handle(Message message, Link from)
    {
        if (message is Request request)
        {
            Advance(new Relay(request, from));
        }
        else if (message is Refusal refusal && asked.Remove(refusal.Entry, out var ask))
        {
            CountRefusal(ask.Relay, refusal);
        }
    }

    protected sealed override void Confirmed(Confirm confirm, Link from, Branch branch)
    {
        if (confirm is Grant grant && asked.Remove(grant.Entry, out var ask) && !ask.Relay.IsClosed
            && !TryGrant(ask.Relay))
        {
            ask.Relay.IsUpset = true;
            CountRefusal(ask.Relay, Plain);
        }
    }

    protected sealed override void Lost(Link link)
    {
        foreach (var (number, ask) in asked.Where(entry => entry.Value.Link == link).ToList())
        {
            asked.Remove(number);
            ask.Relay.IsUpset = true;
            CountRefusal(ask.Relay, Plain);
        }
    }

    protected void Begin(Request request) => Advance(new Relay(request, null));

    protected FloodId NewFloodId() => new(Node.Id, ++lastNumber);

    /// <summary>The open request that an offer answers, if any.</summary>
    protected Relay? AnsweredBy(Confirm offer) =>
        offer is Grant grant && asked.TryGetValue(grant.Entry, out var ask) && !ask.Relay.IsClosed ? ask.Relay : null;

    /// <summary>Whether the branch so far is within the bound, and its last link works and has room.</summary>
    protected bool Admits(Relay relay) => relay.From is not { } from
        || (from.IsUp && relay.Feed.Bound.Allows(relay.Request.Used) && Node.FitsOut(from, relay.Feed));

    /// <summary>Passes the request on, or another in its name.</summary>
    protected void Ask(Relay relay, Link link, Request? instead = null)
    {
        asked[++lastNumber] = (relay, link);
        relay.Awaited++;
        Node.Send(link, (instead ?? relay.Request) with { Used = relay.Request.Used + link.Delay, Entry = lastNumber });
    }

    /// <summary>Passes the request on; with no link to take, that counts as a refusal.</summary>
    protected void AskOrRetreat(Relay relay, Link? link, Request? instead = null)
    {
        if (link is not null && link != relay.From)
        {
            Ask(relay, link, instead);
        }
        else
        {
            RetreatIfAlone(relay);
        }
    }

    /// <summary>Retreats unless an answer is still to come.</summary>
    protected void RetreatIfAlone(Relay relay, Refusal? refusal = null)
    {
        if (relay.Awaited == 0 && !relay.IsClosed && (relay.From is not null || Node.IsJoining(relay.Feed)))
        {
            relay.Setbacks++;
            Retreat(relay, refusal ?? Plain);
        }
    }

    /// <summary>Grants the request, if this switch is on the tree and the member would be within its bound.</summary>
    protected bool TryGrant(Relay relay) => relay.IsClosed = Node.BranchOf(relay.Feed) is { } branch
        && (relay.From is not { } from
            || (relay.Feed.Bound.Allows(branch.Delay + relay.Request.Used)
                && TryExtend(from, new Grant(relay.Feed, relay.Request.Entry))));

    /// <summary>Answers a request that has met the tree or cannot be admitted. Says whether it did.</summary>
    protected bool TryAnswer(Relay relay)
    {
        if (Node.BranchOf(relay.Feed) is null && Admits(relay))
        {
            return false;
        }

        if (!TryGrant(relay))
        {
            Refuse(relay);
        }

        return true;
    }

    protected void Refuse(Relay relay, Refusal? refusal = null)
    {
        relay.IsClosed = true;
        if (relay.From is { } from)
        {
            Node.Send(from, (refusal ?? Plain) with { Entry = relay.Request.Entry });
        }
        else
        {
            Node.Refuse(relay.Feed);
        }
    }

    private void CountRefusal(Relay relay, Refusal refusal)
    {
        relay.Awaited--;
        RetreatIfAlone(relay, refusal);
    }
}
