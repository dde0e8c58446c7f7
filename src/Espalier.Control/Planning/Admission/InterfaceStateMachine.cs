using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>
/// Moves outgoing interfaces from state to state, and keeps the ledger, the trees' members and the rules in step. It
/// decides nothing: <see cref="AdmissionControl"/> does.
/// </summary>
internal sealed class InterfaceStateMachine(
    Network network, PlanChanges changes, SubscriptionStatus status, PruneDelay pruneDelay,
    DelayBounds bounds, ChannelCaps caps)
{
    /// <summary>The holders of the copies for further VLANs on one port, each of which needs its own room.</summary>
    private readonly Dictionary<OutgoingInterface, Holder> extraCopies = [];

    /// <summary>An interface that had the stream has had to give it up.</summary>
    public event Action<OutgoingInterface>? Evicted;

    /// <summary>
    /// The admission queue. An interface that has changed state since it was put in is to be skipped.
    /// </summary>
    public AdmissionQueue Queue { get; } = new();

    public HashSet<OutgoingInterface> Waiting { get; } = [];

    /// <summary>The PIM routers' copies that nobody has asked for.</summary>
    public HashSet<OutgoingInterface> Unasked { get; } = [];

    /// <summary>A stream is about to get an outgoing interface.</summary>
    public event Action<MulticastStream>? Adding;

    /// <summary>An interface of a stream that was served has ended.</summary>
    public event Action<MulticastStream>? Ended;

    public event Action<OutgoingInterface>? StoppedWaiting;

    public OutgoingInterface Add(
        MulticastStream stream, Subscription subscription, StreamOutput output, TimeSpan? askedAt)
    {
        Adding?.Invoke(stream);
        var oif = stream.Add(subscription, output);
        oif.AskedAt = askedAt;
        SetUnasked(oif, !stream.Source.IsAskedForBy(subscription.Records));
        Enqueue(oif, alone: false);
        return oif;
    }

    /// <param name="alone">It is to be considered by itself, and not search together with others.</param>
    public void Enqueue(OutgoingInterface oif, bool alone)
    {
        var hadStream = !alone && (oif.State == InterfaceState.Served || oif.HoldsUpRules);
        oif.WasJustRefused = alone && oif.State == InterfaceState.Joining;
        Release(oif, InterfaceState.Queued);
        SetHoldsUpRules(oif, hadStream);
        Queue.Enqueue(oif, oif.Rank, alone, isNew: !hadStream);
    }

    /// <summary>Claims the hosts' links at both ends, and has the switch join.</summary>
    /// <param name="isRunning">The switches serve it already, so no delay bound keeps it out.</param>
    /// <returns>False if either link is full, or the way that the tree has to its switch breaks a bound.</returns>
    public bool TryJoin(OutgoingInterface oif, bool isRunning = false)
    {
        var stream = oif.Stream;
        if (!HasRoomAtEnds(oif) || !caps.Admits(oif) || (oif.Leaf.IsMember && !isRunning && !bounds.Admits(oif)))
        {
            return false;
        }

        if (oif.NeedsIngress)
        {
            var holder = IsExtraCopy(oif)
                ? extraCopies[oif] = new Holder(stream.Feed.Rate) { Owner = stream, Burst = stream.Feed.Burst }
                : stream.Feed;
            network.Ledger.TryClaim(oif.Port.Access, holder);
            network.Ledger.TryClaim(stream.Inward, stream.Feed);
        }

        oif.State = InterfaceState.Joining;
        SetHoldsUpRules(oif, false);
        pruneDelay.Cancel(stream, oif.Node);
        if (oif.Leaf.IsMember)
        {
            Serve(oif, isRunning);
        }
        else
        {
            stream.Tree.Join(oif.Node);
        }

        return true;
    }

    public bool HasRoomAtEnds(OutgoingInterface oif) => !oif.NeedsIngress
        || (network.Ledger.Fits(oif.Stream.Inward, oif.Stream.Feed)
            && (IsExtraCopy(oif)
                ? oif.Stream.Feed.Rate <= network.Ledger.Free(oif.Port.Access)
                : network.Ledger.Fits(oif.Port.Access, oif.Stream.Feed)));

    public bool HasExtraCopies(MulticastStream stream) => extraCopies.Keys.Any(oif => oif.Stream == stream);

    public void Wait(OutgoingInterface oif, Reason reason)
    {
        Release(oif, InterfaceState.Waiting);
        oif.Reason = reason == Reason.Bandwidth && oif.Reason == Reason.Displaced ? Reason.Displaced : reason;
        oif.AskedAt = null;
        Waiting.Add(oif);
        LeaveIfIdle(oif.Stream, oif.Node, mayDelay: false);
        if (reason != Reason.ChannelLimit)
        {
            OfferChannel(oif.Port);
        }
    }

    public void End(OutgoingInterface oif)
    {
        var wasServed = oif.State == InterfaceState.Served;
        Release(oif, InterfaceState.Ended);
        SetUnasked(oif, false);
        oif.Stream.Remove(oif);
        LeaveIfIdle(oif.Stream, oif.Node, mayDelay: wasServed);
        OfferChannel(oif.Port);
        if (wasServed)
        {
            Ended?.Invoke(oif.Stream);
        }
    }

    /// <summary>
    /// Brings a switch's interfaces into line with the tree, once its agent has answered or been cut off.
    /// </summary>
    public void FollowTree(MulticastStream stream, NodeId node)
    {
        if (stream.Tree.IsJoining(node))
        {
            return;
        }

        var isMember = stream.Tree.IsMember(node);
        foreach (var oif in stream.InterfacesAt(node))
        {
            if (isMember && oif.State == InterfaceState.Joining && bounds.Admits(oif))
            {
                Serve(oif);
            }
            else if (isMember ? oif.State == InterfaceState.Joining : oif.HoldsBandwidth)
            {
                Enqueue(oif, alone: oif.State == InterfaceState.Joining);
            }
        }

        LeaveIfIdle(stream, node, mayDelay: false);
    }

    /// <summary>
    /// Takes a stream off a link. Those behind it look for another path, or else wait for that reason.
    /// </summary>
    public void Evict(MulticastStream stream, LinkId link, Reason reason, string? displacer = null)
    {
        var graph = network.Topology;
        var isBetweenSwitches = graph.From(link) != graph.To(link);
        var nodes = isBetweenSwitches ? stream.Subtree(graph.To(link)) : [];
        var behind = isBetweenSwitches
            ? nodes.SelectMany(node => stream.InterfacesAt(node))
            : stream.Interfaces.Where(oif => link == stream.Inward || link == oif.Port.Access);
        Requeue(behind, reason, displacer);
        nodes.ForEach(stream.Tree.Leave);
    }

    /// <summary>Takes the unasked copies off some links, and has them ask again last. Says if there were any.</summary>
    public bool EvictUnasked(Predicate<LinkId> isNeeded)
    {
        var inTheWay = Unasked.Where(oif => oif is { HoldsBandwidth: true, Stream.Feed.Rate.BitsPerSecond: > 0 }
            && ((oif.NeedsCopy && (isNeeded(oif.Port.Access) || isNeeded(oif.Stream.Inward)))
                || (oif.Leaf.IsMember && oif.Stream.Tree.PathTo(oif.Node).Exists(isNeeded)))).ToList();
        Requeue(inTheWay, Reason.Displaced);
        foreach (var oif in inTheWay.Where(oif => !oif.Leaf.Interfaces.Any(other => other.HoldsBandwidth)))
        {
            oif.Stream.Tree.Leave(oif.Node);
        }

        return inTheWay.Count > 0;
    }

    /// <summary>Once it is asked for, it has another turn if it waits, and counts against its port's cap.</summary>
    public void SetUnasked(OutgoingInterface oif, bool isUnasked)
    {
        if (isUnasked != oif.IsUnasked)
        {
            oif.IsUnasked = isUnasked ? Unasked.Add(oif) : !Unasked.Remove(oif);
            if (oif.State == InterfaceState.Waiting
                || (oif.HoldsBandwidth && !isUnasked && caps.ExcessAt(oif.Port).Any()))
            {
                Enqueue(oif, alone: true);
            }
            else if (oif.HoldsBandwidth && isUnasked)
            {
                OfferChannel(oif.Port);
            }
        }
    }

    /// <summary>Takes back what interfaces hold, and puts them in the admission queue again.</summary>
    /// <param name="displacer">Who takes their room, in words.</param>
    public void Requeue(IEnumerable<OutgoingInterface> evicted, Reason reason, string? displacer = null)
    {
        foreach (var oif in evicted.Where(oif => oif.HoldsBandwidth))
        {
            Enqueue(oif, alone: true);
            oif.Reason = reason;
            if (displacer is not null)
            {
                status.NoteDisplacer(oif.Subscription, displacer);
            }

            Evicted?.Invoke(oif);
        }
    }

    /// <summary>A port may have one channel fewer, so those that wait for its limit have another turn.</summary>
    private void OfferChannel(Port port)
    {
        foreach (var oif in caps.WaitingAt(port))
        {
            Enqueue(oif, alone: true);
        }
    }

    private bool IsExtraCopy(OutgoingInterface oif) => oif.Stream.Channel?.Setting?.ViewerVlans is not null
        && !oif.HoldsBandwidth && network.Ledger.Holds(oif.Port.Access, oif.Stream.Feed);

    private void Serve(OutgoingInterface oif, bool isRunning = false)
    {
        if (!isRunning && bounds.DisplacedBy(oif) is { } late)
        {
            Requeue(late, Reason.Delay);
        }

        (oif.State, oif.Reason, oif.Misses, oif.IsConfirmed) = (InterfaceState.Served, Reason.None, 0, false);
        if (oif.NeedsCopy)
        {
            oif.Leaf.ServedPorts = oif.Leaf.ServedPorts.With(oif.Output.Code);
        }

        changes.Mark(oif, isServed: true);
        status.MarkDirty(oif.Subscription);
    }

    /// <summary>Enters a state that holds nothing.</summary>
    private void Release(OutgoingInterface oif, InterfaceState state)
    {
        if (oif.HoldsBandwidth && oif.NeedsIngress)
        {
            var holder = extraCopies.Count > 0 && extraCopies.Remove(oif, out var extra) ? extra : oif.Stream.Feed;
            network.Ledger.Release(oif.Port.Access, holder);
            network.Ledger.Release(oif.Stream.Inward, oif.Stream.Feed);
        }

        if (oif.State == InterfaceState.Served)
        {
            oif.Leaf.ServedPorts = oif.Leaf.ServedPorts.Without(oif.Output.Code);
            changes.Mark(oif, isServed: false);
        }
        else if (oif.State == InterfaceState.Waiting)
        {
            Waiting.Remove(oif);
            StoppedWaiting?.Invoke(oif);
        }

        oif.State = state;
        SetHoldsUpRules(oif, false);
        status.MarkDirty(oif.Subscription);
    }

    private void SetHoldsUpRules(OutgoingInterface oif, bool holds)
    {
        if (holds != oif.HoldsUpRules)
        {
            oif.HoldsUpRules = holds;
            changes.Of(oif.Stream).Requeued += holds ? 1 : -1;
        }
    }

    private void LeaveIfIdle(MulticastStream stream, NodeId node, bool mayDelay)
    {
        var isWanted = stream.LeafAt(node) is { } leaf
            && (!leaf.ServedPorts.IsEmpty || leaf.Interfaces.Any(oif => oif.State != InterfaceState.Waiting));
        if (!isWanted && !pruneDelay.Keeps(stream, node, mayDelay))
        {
            stream.Tree.Leave(node);
        }
    }
}
