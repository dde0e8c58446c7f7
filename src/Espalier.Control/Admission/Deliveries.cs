using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>
/// A place in admission's queue: higher priorities first, and within one, those that search together first.
/// </summary>
internal readonly record struct Turn(int Priority, bool Alone, long Number) : IComparable<Turn>
{
    public int CompareTo(Turn other) => Priority != other.Priority ? other.Priority.CompareTo(Priority)
        : Alone != other.Alone ? Alone.CompareTo(other.Alone)
        : Number.CompareTo(other.Number);
}

/// <summary>
/// Moves deliveries from state to state, and keeps the ledger, the trees' members and the rules in step. It decides
/// nothing: <see cref="Admission"/> does.
/// </summary>
internal sealed class Deliveries(Context context, StreamPipeline pipeline, Standings standings, Lingering lingering)
{
    private long turns;

    public PriorityQueue<Delivery, Turn> Queue { get; } = new();

    public HashSet<Delivery> Waiting { get; } = [];

    public Delivery Add(Stream stream, Subscription subscription, TimeSpan? askedAt)
    {
        var delivery = stream.OpenOutlet(subscription.Port.Switch).Add(subscription);
        delivery.AskedAt = askedAt;
        Enqueue(delivery, alone: false);
        return delivery;
    }

    public void Enqueue(Delivery delivery, bool alone)
    {
        Become(delivery, DeliveryState.Queued);
        Queue.Enqueue(delivery, new Turn(delivery.Stream.Priority, alone, turns++));
    }

    /// <summary>Claims the hosts' links at both ends, and has the switch join. False if either link is full.</summary>
    public bool TryBegin(Delivery delivery)
    {
        var (stream, ledger) = (delivery.Stream, context.Ledger);
        if (!HasRoomAtEnds(delivery))
        {
            return false;
        }

        if (delivery.NeedsCopy)
        {
            // A port has one delivery of a stream, so the delivery is all the record that its host's link needs.
            ledger.TryBook(delivery.Port.Access, stream.Feed.Rate);
            if (stream.Takers++ == 0)
            {
                ledger.TryClaim(stream.Inward, stream.Feed);
            }
        }

        delivery.State = DeliveryState.Joining;
        lingering.Cancel(stream, delivery.Node);
        if (delivery.Outlet.IsMember)
        {
            Serve(delivery);
        }
        else
        {
            stream.Tree.Join(delivery.Node);
        }

        return true;
    }

    /// <param name="delivery">One that holds no bandwidth.</param>
    public bool HasRoomAtEnds(Delivery delivery) => !delivery.NeedsCopy
        || (context.Ledger.Fits(delivery.Stream.Inward, delivery.Stream.Feed)
            && delivery.Stream.Feed.Rate <= context.Ledger.Free(delivery.Port.Access));

    public void Wait(Delivery delivery, Reason reason)
    {
        Become(delivery, DeliveryState.Waiting);
        delivery.Reason = reason == Reason.Bandwidth && delivery.Reason == Reason.Displaced ? Reason.Displaced : reason;
        delivery.AskedAt = null;
        Waiting.Add(delivery);
        LeaveIfIdle(delivery.Stream, delivery.Node, mayLinger: false);
    }

    public void End(Delivery delivery)
    {
        var wasServed = delivery.State == DeliveryState.Served;
        Become(delivery, DeliveryState.Ended);
        delivery.Outlet.Remove(delivery);
        LeaveIfIdle(delivery.Stream, delivery.Node, mayLinger: wasServed);
    }

    /// <summary>
    /// Brings a switch's deliveries into line with the tree, after its agent has answered or been cut off.
    /// </summary>
    public void Follow(Stream stream, NodeId node)
    {
        if (stream.Tree.IsJoining(node))
        {
            return;
        }

        var outlet = stream.OutletAt(node);
        var member = outlet is { IsMember: true };
        foreach (var port in outlet?.Askers.InOrder() ?? [])
        {
            var delivery = outlet!.DeliveryTo(port);
            if (member && delivery.State == DeliveryState.Joining)
            {
                Serve(delivery);
            }
            else if (!member && delivery.HoldsBandwidth)
            {
                Enqueue(delivery, alone: delivery.State == DeliveryState.Joining);
            }
        }

        LeaveIfIdle(stream, node, mayLinger: false);
    }

    /// <summary>
    /// Takes a stream off a link. Those behind it look for another way, and else wait for that reason.
    /// </summary>
    public void Evict(Stream stream, LinkId link, Reason reason)
    {
        var topology = context.Network.Topology;
        var isTrunk = topology.From(link) != topology.To(link);
        var nodes = isTrunk ? stream.NodesFrom(topology.To(link)) : [];
        var behind = isTrunk ? nodes.SelectMany(stream.DeliveriesAt)
            : stream.Deliveries.Where(delivery => link == stream.Inward || link == delivery.Port.Access);
        Displace(behind, reason);
        nodes.ForEach(stream.Tree.Leave);
    }

    /// <summary>Takes back what deliveries hold, and gives them another turn.</summary>
    public void Displace(IEnumerable<Delivery> displaced, Reason reason)
    {
        foreach (var delivery in displaced.Where(delivery => delivery.HoldsBandwidth))
        {
            Enqueue(delivery, alone: true);
            delivery.Reason = reason;
        }
    }

    private void Serve(Delivery delivery)
    {
        (delivery.State, delivery.Reason, delivery.Misses) = (DeliveryState.Served, Reason.None, 0);
        delivery.IsConfirmed = false;
        if (delivery.NeedsCopy)
        {
            delivery.Outlet.Viewers = delivery.Outlet.Viewers.With(delivery.Port.Id.Value);
        }

        pipeline.Touch(delivery.Outlet).Add(delivery);
        standings.Touch(delivery.Subscription);
    }

    /// <summary>Enters a state that holds nothing.</summary>
    private void Become(Delivery delivery, DeliveryState state)
    {
        var stream = delivery.Stream;
        if (delivery.HoldsBandwidth && delivery.NeedsCopy)
        {
            context.Ledger.Unbook(delivery.Port.Access, stream.Feed.Rate);
            if (--stream.Takers == 0)
            {
                context.Ledger.Release(stream.Inward, stream.Feed);
            }
        }

        if (delivery.State == DeliveryState.Served)
        {
            delivery.Outlet.Viewers = delivery.Outlet.Viewers.Without(delivery.Port.Id.Value);
            pipeline.Touch(delivery.Outlet);
        }
        else if (delivery.State == DeliveryState.Waiting)
        {
            Waiting.Remove(delivery);
        }

        delivery.State = state;
        standings.Touch(delivery.Subscription);
    }

    private void LeaveIfIdle(Stream stream, NodeId node, bool mayLinger)
    {
        var isWanted = stream.OutletAt(node) is { } outlet
            && (!outlet.Viewers.IsEmpty || outlet.Deliveries.Any(each => each.State != DeliveryState.Waiting));
        if (!isWanted && !lingering.Keeps(stream, node, mayLinger))
        {
            stream.Tree.Leave(node);
        }
    }
}
