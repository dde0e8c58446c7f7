using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>
/// Decides who gets which stream. Leaves go first. Joins go by priority, and those of one priority search at the same
/// time; one that is refused then has a turn alone, in which room may be made for it. The rest wait with their reason.
/// </summary>
internal sealed class Admission
{
    /// <summary>The searches that one turn may spend on a path that is known to exist.</summary>
    private const int SearchesInTurn = 3;

    private readonly Context context;
    private readonly Memberships memberships;
    private readonly Standings standings;
    private readonly Obstacles obstacles;
    private readonly Displacement displacement;
    private readonly List<(Stream Stream, NodeId Node)> answered = [];

    public Admission(Context context, Fabric fabric, Groups groups, Memberships memberships, StreamPipeline pipeline)
    {
        (this.context, this.memberships) = (context, memberships);
        standings = new Standings(context, groups);
        Lingering = new Lingering(context);
        Deliveries = new Deliveries(context, pipeline, standings, Lingering);
        obstacles = new Obstacles(fabric, Deliveries);
        displacement = new Displacement(context, groups, Deliveries);
        WaitingRoom = new WaitingRoom(context, Deliveries, obstacles, displacement, Lingering);
        fabric.TrunkChanged += _ => WaitingRoom.Stir();
        fabric.FiguresChanged += (_, _) => WaitingRoom.Stir();
        context.Network.Decided += outcome =>
        {
            if (outcome.Tree.Owner is Stream stream)
            {
                answered.Add((stream, outcome.Member));
            }
        };
    }

    public Deliveries Deliveries { get; }

    public Lingering Lingering { get; }

    public WaitingRoom WaitingRoom { get; }

    /// <summary>
    /// Nothing is admitted while this is set, because the ledger does not yet show all that is in use.
    /// </summary>
    public bool IsPaused { get; set; }

    /// <summary>Has a group's subscriptions looked at again, because its senders or its channel have changed.</summary>
    public void Revisit(Group group)
    {
        foreach (var subscription in group.Subscriptions)
        {
            memberships.Touch(subscription);
        }
    }

    public void Dismiss(Stream stream) => stream.Deliveries.ToList().ForEach(Deliveries.End);

    /// <summary>
    /// A switch has refused a rule. Those who came with the change wait; if nobody did, all behind it do.
    /// </summary>
    public void RollBack(Stream stream, NodeId node)
    {
        var behind = stream.NodesFrom(node).SelectMany(stream.DeliveriesAt).Where(each => each.HoldsBandwidth).ToList();
        var unconfirmed = behind.FindAll(delivery => !delivery.IsConfirmed);
        (unconfirmed.Count > 0 ? unconfirmed : behind).ForEach(each => WaitingRoom.Seat(each, Reason.SwitchRejected));
    }

    public void Update()
    {
        foreach (var (subscription, askedAt) in memberships.Changed)
        {
            Match(subscription, askedAt);
        }

        memberships.Changed.Clear();
        Settle();
        var queue = Deliveries.Queue;
        while (!IsPaused && queue.TryDequeue(out var delivery, out var turn))
        {
            if (delivery.State == DeliveryState.Queued && turn.Alone)
            {
                Reconsider(delivery);
            }
            else if (delivery.State == DeliveryState.Queued && !Deliveries.TryBegin(delivery))
            {
                Deliveries.Enqueue(delivery, alone: true);
            }

            if (!queue.TryPeek(out _, out var next) || next.Alone || next.Priority != turn.Priority || turn.Alone)
            {
                Settle();
            }
        }

        standings.Review(IsPaused);
    }

    /// <summary>Gives a subscription a delivery of each stream that it wants, and of no other.</summary>
    private void Match(Subscription subscription, TimeSpan? askedAt)
    {
        subscription.IsListed = false;
        standings.Touch(subscription);
        foreach (var stream in subscription.Group.Streams)
        {
            var (wanted, delivery) = (stream.IsWantedBy(subscription.Interests), subscription.DeliveryOf(stream));
            if (wanted && delivery is null)
            {
                Deliveries.Add(stream, subscription, askedAt);
            }
            else if (!wanted && delivery is not null)
            {
                Deliveries.End(delivery);
            }
        }
    }

    private void Settle()
    {
        context.RunAgents();
        while (answered.Count > 0)
        {
            for (var index = 0; index < answered.Count; index++)
            {
                Deliveries.Follow(answered[index].Stream, answered[index].Node);
            }

            answered.Clear();
            context.RunAgents();
        }
    }

    private void Reconsider(Delivery delivery)
    {
        var reason = obstacles.To(delivery, new Oracle(delivery.Stream.Tree));
        var (isShort, wasBusy) = (reason is Reason.None or Reason.Bandwidth, !context.Network.IsQuiet);
        if (reason == Reason.None
            && (delivery.Stream.Tree.IsMember(delivery.Node) || ++delivery.Misses % (SearchesInTurn + 1) != 0))
        {
            Deliveries.TryBegin(delivery);
        }
        else if (isShort && Lingering.GiveWay(delivery.Stream.Feed))
        {
            Deliveries.Enqueue(delivery, alone: true);
        }
        else if (isShort && displacement.TryMakeRoom(delivery) && Deliveries.TryBegin(delivery))
        {
            WaitingRoom.Stir();
        }
        else
        {
            WaitingRoom.Seat(delivery, reason == Reason.None ? Reason.Missed : reason);

            // A search under way may hold the room. If it fails within this step, the ledger shows no change.
            if (reason == Reason.Bandwidth && wasBusy)
            {
                WaitingRoom.Stir();
            }
        }
    }
}
