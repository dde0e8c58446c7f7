using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// The records and messages that unicast algorithms share. A request reserves as it goes forward, and its answer
/// retraces its path. A subclass only says which links get which shares.
/// </summary>
/// <param name="lifetime">How long a temporary record waits for its answers.</param>
internal abstract class SetupAgent(Node node, TimeSpan lifetime) : CallAgent(node)
{
    private readonly Dictionary<(int Link, int Ticket), Leg> arrivals = [];
    private readonly Dictionary<Call, ImmutableArray<Leg>> starts = [];
    private readonly Dictionary<int, Arc> arcs = [];

    /// <summary>The temporary legs, the oldest first, among some that have since ended.</summary>
    private readonly Queue<Leg> expiring = [];
    private bool alarmIsSet;
    private int lastTicket;

    public static ImmutableArray<string> SetupMessageTypes { get; } =
        ["request", "traceback", "acknowledge", "release"];

    public override bool HasSoftState => expiring.Any(leg => leg.IsTemporary);

    /// <summary>The request with which the source begins.</summary>
    protected abstract Setup Begin(Call call, Shares shares);

    /// <summary>
    /// Asks neighbours for all of the leg's unplaced shares, or has it <see cref="Fail"/>. It is called on arrival, and
    /// again whenever all that were asked have answered and shares are still unplaced.
    /// </summary>
    protected abstract void Advance(Leg leg);

    /// <summary>A neighbour has refused. The leg's setbacks and budget show it already.</summary>
    protected virtual void TracedBack(Leg leg, Link link, Shares shares, int room)
    {
    }

    /// <summary>The leg is no longer temporary: it is established, or gone.</summary>
    protected virtual void Ended(Leg leg)
    {
    }

    protected sealed override void Connect(Call call, Shares shares, ImmutableArray<LinkId>? along) =>
        Take(along is { } links ? new PinnedSetup(call, shares, links) : Begin(call, shares), from: null);

    protected sealed override void Disconnect(Call call, Shares shares)
    {
        foreach (var leg in starts.GetValueOrDefault(call, []))
        {
            if (leg.IsTemporary && leg.Shares.Overlaps(shares))
            {
                Fail(leg);
            }
            else if ((leg.Shares & shares) is { IsEmpty: false } held)
            {
                Drop(leg, held);
                Node.Lose(call, held);
            }
        }
    }

    protected sealed override void Receive(Message message, Link from)
    {
        switch (message)
        {
            case Setup request:
                Take(request, from);
                break;
            case Acknowledge answer when arcs.TryGetValue(answer.Ticket, out var arc):
                arc.Paths = answer.Paths;
                arc.Leg.Budget += answer.Budget;
                Review(arc.Leg);
                break;
            case Traceback answer when arcs.TryGetValue(answer.Ticket, out var arc):
                arc.Leg.Budget += answer.Budget;
                arc.Leg.IsHopeless |= answer.IsFinal;
                Break(arc, arc.Shares, answer.Room);
                break;
            case Release { IsUpstream: true } release when arcs.TryGetValue(release.Ticket, out var arc):
                Break(arc, release.Shares & arc.Shares, room: 0);
                break;
            case Release { IsUpstream: false } release
                when arrivals.TryGetValue(Key(from, release.Ticket), out var leg):
                Drop(leg, release.Shares);
                break;
        }
    }

    protected sealed override void LinkDown(Link link)
    {
        foreach (var leg in arrivals.Values.Where(leg => leg.From == link).ToList())
        {
            Drop(leg, leg.Shares);
        }

        foreach (var arc in arcs.Values.Where(arc => arc.Link == link).ToList())
        {
            Break(arc, arc.Shares, room: 0);
        }
    }

    /// <summary>
    /// Reserves the request's shares on the link and sends it. Fails if the link is full, leads back into the path, or
    /// would pass the bound.
    /// </summary>
    protected bool TryAsk(Leg leg, Link link, Setup request)
    {
        var (call, before) = (leg.Call, leg.Request);
        if (before.Track?.HasLeft(link.Neighbour) == true
            || !call.Bound.Allows(call.Guarantee(request.Shares.Count, before.Hops + 1, before.Used + link.Delay))
            || !Node.TryClaim(link, call, request.Shares))
        {
            return false;
        }

        request = request with { Ticket = ++lastTicket, Track = new Track(before.Track, Node.Id, link) };
        leg.Arcs.Add(arcs[lastTicket] = new Arc(leg, link, request));
        Node.Send(link, request);
        return true;
    }

    /// <summary>Releases all that a temporary leg holds, branches that succeeded included, and traces back.</summary>
    protected void Fail(Leg leg, int room = 0, bool isFinal = false)
    {
        var shares = leg.Shares;
        Drop(leg, shares);
        if (leg.From is { } from)
        {
            Node.Send(from, new Traceback(leg.Request.Ticket, room, leg.Budget, isFinal));
        }
        else
        {
            Node.Answer(leg.Call, shares, []);
        }
    }

    private static (int, int) Key(Link from, int ticket) => (from.Id.Index, ticket);

    private void Take(Setup request, Link? from)
    {
        var call = request.Call;
        if (Node.Id != call.Destination)
        {
            Proceed(Record(request, from));
            return;
        }

        // The last link was checked against the bound, and nothing is held beyond it.
        List<CallPath> paths = [new CallPath(request.Shares, request.Track?.Links() ?? [])];
        if (from is not null)
        {
            Node.Send(from, new Acknowledge(request.Ticket, paths, request.Budget));
        }
        else if (call.Bound.Allows(call.Guarantee(request.Shares.Count, hops: 0, TimeSpan.Zero)))
        {
            Establish(Record(request, null), paths);
        }
        else
        {
            Node.Answer(call, request.Shares, []);
        }
    }

    private Leg Record(Setup request, Link? from)
    {
        var leg = new Leg(request, from, Node.Now + lifetime);
        if (from is null)
        {
            starts[leg.Call] = starts.GetValueOrDefault(leg.Call, []).Add(leg);
        }
        else
        {
            arrivals[Key(from, request.Ticket)] = leg;
        }

        expiring.Enqueue(leg);
        SetAlarm();
        return leg;
    }

    private void Proceed(Leg leg)
    {
        if (leg.Request is not PinnedSetup pinned)
        {
            Advance(leg);
        }
        else if (leg.Rounds > 0 || pinned.Hops == pinned.Links.Length
            || Node.FindLink(pinned.Links[pinned.Hops]) is not { } link || !TryAsk(leg, link, pinned))
        {
            Fail(leg);
        }

        leg.Rounds++;
    }

    private void Review(Leg leg)
    {
        if (leg.Unplaced.IsEmpty)
        {
            // Whatever is still out has lost a race.
            while (leg.Arcs.Find(arc => arc.Paths is null) is { } loser)
            {
                Withdraw(loser, loser.Shares);
            }

            Establish(leg, leg.Arcs is [var only] ? only.Paths! : [.. leg.Arcs.SelectMany(arc => arc.Paths!)]);
        }
        else if (leg.Arcs.TrueForAll(arc => arc.Paths is not null))
        {
            Proceed(leg);
        }
    }

    private void Establish(Leg leg, List<CallPath> paths)
    {
        End(leg);
        if (leg.From is { } from)
        {
            Node.Send(from, new Acknowledge(leg.Request.Ticket, paths, leg.Budget));
        }
        else
        {
            Node.Answer(leg.Call, leg.Shares, paths);
        }
    }

    /// <summary>
    /// Shares of an arc lead nowhere. A temporary leg tries again; an established one tells the source.
    /// </summary>
    private void Break(Arc arc, Shares shares, int room)
    {
        if (!arc.Shares.Overlaps(shares))
        {
            return;
        }

        var leg = arc.Leg;
        Free(arc, shares);
        if (leg.IsTemporary)
        {
            arc.Paths = arc.Paths?.FindAll(path => !path.Shares.Overlaps(shares));
            (leg.Setbacks ??= [])[arc.Link] = room;
            TracedBack(leg, arc.Link, shares, room);
            Review(leg);
            return;
        }

        Drop(leg, shares);
        if (leg.From is { } from)
        {
            Node.Send(from, new Release(leg.Request.Ticket, shares, IsUpstream: true));
        }
        else
        {
            Node.Lose(leg.Call, shares);
        }
    }

    /// <summary>Frees shares of a leg, here and beyond.</summary>
    private void Drop(Leg leg, Shares shares)
    {
        for (var index = leg.Arcs.Count - 1; index >= 0; index--)
        {
            if ((leg.Arcs[index].Shares & shares) is { IsEmpty: false } held)
            {
                Withdraw(leg.Arcs[index], held);
            }
        }

        leg.Shares -= shares;
        if (!leg.Shares.IsEmpty)
        {
            return;
        }

        End(leg);
        if (leg.From is { } from)
        {
            arrivals.Remove(Key(from, leg.Request.Ticket));
        }
        else if (starts.Remove(leg.Call, out var legs) && legs.Length > 1)
        {
            starts[leg.Call] = legs.Remove(leg);
        }
    }

    private void Withdraw(Arc arc, Shares shares)
    {
        Free(arc, shares);
        Node.Send(arc.Link, new Release(arc.Ticket, shares, IsUpstream: false));
    }

    private void Free(Arc arc, Shares shares)
    {
        Node.Release(arc.Link, arc.Leg.Call, shares);
        arc.Shares -= shares;
        if (arc.Shares.IsEmpty)
        {
            arcs.Remove(arc.Ticket);
            arc.Leg.Arcs.Remove(arc);
        }
    }

    private void End(Leg leg)
    {
        if (leg.IsTemporary)
        {
            leg.IsTemporary = false;
            Ended(leg);
        }

        while (expiring.TryPeek(out var oldest) && !oldest.IsTemporary)
        {
            expiring.Dequeue();
        }
    }

    /// <summary>One alarm serves all the records, since nearly all end long before they expire.</summary>
    private void SetAlarm()
    {
        if (!alarmIsSet && expiring.TryPeek(out var oldest))
        {
            alarmIsSet = true;
            Node.Expire(oldest.Expiry - Node.Now, Expire);
        }
    }

    private void Expire()
    {
        while (expiring.TryPeek(out var oldest) && oldest.Expiry <= Node.Now)
        {
            Fail(oldest);
        }

        alarmIsSet = false;
        SetAlarm();
    }
}
