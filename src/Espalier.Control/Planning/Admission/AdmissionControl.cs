using Espalier.Control.Agents;
using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>
/// Decides who gets which stream. Leaves go first. Joins go by priority, and those of one priority search at the same
/// time; one that is refused is then considered alone, and room may be made for it. The rest go to the retry queue.
/// </summary>
internal sealed class AdmissionControl(
    AgentRunner agents,
    MembershipTracker membership,
    StreamTable streams,
    InterfaceStateMachine interfaces,
    SubscriptionStatus status,
    RefusalClassifier classifier,
    DelayBounds bounds,
    PruneDelay pruneDelay,
    Preemption preemption,
    LastResort lastResort,
    RetryQueue retries)
{
    /// <summary>The searches in a row that may be spent on a path that is known to exist.</summary>
    private const int SearchesInARow = 3;

    /// <summary>
    /// The work of one step, in joins. What is left waits for the next, and the rest is written meanwhile.
    /// </summary>
    private const int Budget = 128;

    /// <summary>
    /// What one that is considered alone counts for. It takes searches of its own, and perhaps pre-emption.
    /// </summary>
    private const int CostAlone = 4;

    private readonly List<(MulticastStream Stream, NodeId Node)> answered = [];

    /// <summary>
    /// Nothing is admitted while this is set, because the ledger does not yet show all that is in use.
    /// </summary>
    public bool IsPaused { get; set; }

    /// <summary>The last update has stopped at its budget.</summary>
    public bool HasBacklog => interfaces.Queue.Next is not null && !IsPaused && !agents.IsDraining;

    /// <summary>An agent has answered a join, or been cut off. It is acted on in the next update.</summary>
    public void OnDecided(Outcome outcome)
    {
        if (outcome.Tree.Feed.Owner is MulticastStream stream)
        {
            answered.Add((stream, outcome.Member));
        }
    }

    /// <summary>Has a group's subscriptions matched again, because its senders or its channel have changed.</summary>
    public void Rematch(Group group)
    {
        foreach (var subscription in group.Subscriptions)
        {
            membership.MarkChanged(subscription);
        }
    }

    /// <summary>
    /// A switch has refused a stream's rule. The viewers that came with the change wait; if none did, all behind that
    /// switch do.
    /// </summary>
    public void RollBack(MulticastStream stream, NodeId node)
    {
        var behind =
            stream.Subtree(node).SelectMany(at => stream.InterfacesAt(at)).Where(each => each.HoldsBandwidth).ToList();
        var unconfirmed = behind.FindAll(oif => !oif.IsConfirmed);
        (unconfirmed.Count > 0 ? unconfirmed : behind).ForEach(each => retries.Defer(each, Reason.SwitchRejected));
    }

    /// <summary>A switch is out of touch. The viewers whose entries it never confirmed look for another way.</summary>
    public void OnAway(NodeId node)
    {
        var behind = streams.All.Where(stream => stream.Tree.BranchAt(node) is not null)
            .SelectMany(stream => stream.Subtree(node).SelectMany(at => stream.InterfacesAt(at)));
        foreach (var oif in behind.Where(oif => oif is { HoldsBandwidth: true, IsConfirmed: false }).ToList())
        {
            retries.Defer(oif, Reason.Unreachable);
        }

        retries.Schedule();
    }

    /// <param name="isRepair">A link has failed. The steps are then shorter, so that the first repair leaves
    /// soon.</param>
    public void Update(bool isRepair = false)
    {
        var changed = membership.TakeChanged();
        changed.ForEach(each => Match(each.Subscription, each.AskedAt));
        CollectAnswers();
        var (queue, left) = (interfaces.Queue, isRepair ? Budget / 4 : Budget);
        while (left > 0 && HasBacklog && queue.TryDequeue(out var oif, out var position))
        {
            left -= position.Alone ? CostAlone : 1;
            if (oif.State == InterfaceState.Queued && position.Alone)
            {
                ConsiderAlone(oif);
            }
            else if (oif.State == InterfaceState.Queued && !interfaces.TryJoin(oif))
            {
                interfaces.Enqueue(oif, alone: true);
            }

            if (left <= 0 || position.Alone || queue.Next is not { Alone: false } next
                || next.Priority != position.Priority)
            {
                CollectAnswers();
            }
        }

        status.Update(IsPaused);
        membership.RemoveEnded(changed);
    }

    /// <summary>Gives a subscription an outgoing interface for each stream that it wants, and for no other.</summary>
    private void Match(Subscription subscription, TimeSpan? askedAt)
    {
        status.MarkDirty(subscription);
        foreach (var stream in streams.Of(subscription.Group))
        {
            var wanted = stream.Source.IsWantedBy(subscription.Records) ? stream.OutputFor(subscription) : null;
            var oif = stream.InterfaceOf(subscription);
            if (oif is not null && oif.Output != wanted)
            {
                interfaces.End(oif);
                retries.OnLeft(subscription.Port);
            }

            if (wanted is { } output && oif?.Output != output)
            {
                interfaces.Add(stream, subscription, output, askedAt);
            }
            else if (wanted is not null)
            {
                interfaces.SetUnasked(oif!, !stream.Source.IsAskedForBy(subscription.Records));
            }
        }
    }

    /// <summary>Runs the agents and acts on their answers, until there are no more for now.</summary>
    private void CollectAnswers()
    {
        agents.Run();
        while (answered.Count > 0)
        {
            for (var index = 0; index < answered.Count; index++)
            {
                interfaces.FollowTree(answered[index].Stream, answered[index].Node);
                retries.OnReached(answered[index].Stream, answered[index].Node);
            }

            answered.Clear();
            agents.Run();
        }
    }

    private void ConsiderAlone(OutgoingInterface oif)
    {
        var reason = classifier.Classify(oif);
        var isShort = reason is Reason.None or Reason.Bandwidth;
        if (isShort && oif.Leaf.IsMember && !bounds.Admits(oif)
            && (reason == Reason.None || preemption.IsBehindOwnDetours(oif)))
        {
            agents.Start(ProcedureScope.Trees, JoinAfter(TakeTimelyPath(oif), oif));
        }
        else if (reason == Reason.None && (oif.Stream.Tree.IsMember(oif.Node) || GetsASearch(oif)))
        {
            interfaces.TryJoin(oif);
        }
        else if (isShort && FreesSpareRoom(oif))
        {
            interfaces.Enqueue(oif, alone: true);
        }
        else if (reason is not (Reason.ChannelLimit or Reason.SwitchRejected) && lastResort.PathOf(oif) is not null)
        {
            agents.Start(ProcedureScope.Trees, JoinAfter(lastResort.Take(oif), oif));
        }
        else if (isShort && preemption.MayHelp(oif))
        {
            agents.Start(ProcedureScope.Trees, Preempt(oif, reason));
        }
        else
        {
            Refuse(oif, reason);
        }
    }

    /// <summary>Clears away what nobody watches, where it is in a viewer's way. Says if there was any.</summary>
    private bool FreesSpareRoom(OutgoingInterface oif) =>
        (pruneDelay.KeepsAny && pruneDelay.PruneInTheWayOf(oif.Stream.Feed))
        || (interfaces.Unasked.Count > 0 && !oif.IsUnasked
            && interfaces.EvictUnasked(link => !oif.Stream.Tree.Network.Ledger.Fits(link, oif.Stream.Feed)));

    private bool GetsASearch(OutgoingInterface oif)
    {
        oif.Misses++;
        return retries.RepeatsAtOnce(oif.Stream) ? oif.Misses % (SearchesInARow + 1) != 0 : !oif.WasJustRefused;
    }

    /// <summary>The agents do not know the waits at the ports, and have found a way that those make too slow.</summary>
    private IEnumerable<Until> TakeTimelyPath(OutgoingInterface oif)
    {
        if (oif is { State: InterfaceState.Queued, Stream.Tree.Algorithm.FollowsRoutes: false })
        {
            preemption.ReleaseOwnDetours(oif);
            if (bounds.TimelyPath(oif, needsRoom: true) is { } path)
            {
                TreeShape.Of(oif.Stream).With(oif.Node, path).Restore();
                yield return Until.Idle;
            }
        }
    }

    /// <summary>Serves an interface by the way that a procedure has given its switch, or else refuses it.</summary>
    private IEnumerable<Until> JoinAfter(IEnumerable<Until> procedure, OutgoingInterface oif)
    {
        foreach (var wait in procedure)
        {
            yield return wait;
        }

        if (oif.State == InterfaceState.Queued && !(oif.Leaf.IsMember && interfaces.TryJoin(oif)))
        {
            oif.Misses++;
            Refuse(oif, classifier.Classify(oif));
        }
    }

    private IEnumerable<Until> Preempt(OutgoingInterface oif, Reason before)
    {
        var hasTried = false;
        foreach (var wait in preemption.MakeRoom(oif))
        {
            hasTried = true;
            yield return wait;
        }

        if (oif.State != InterfaceState.Queued)
        {
            yield break;
        }

        if (oif.Leaf.IsMember && interfaces.TryJoin(oif))
        {
            yield break;
        }

        if (classifier.Classify(oif) is var reason && reason == Reason.None && before != Reason.None)
        {
            // The room came free while the agents were awaited.
            interfaces.Enqueue(oif, alone: true);
        }
        else
        {
            Refuse(oif, reason);
            if (hasTried && reason == Reason.Bandwidth)
            {
                retries.OnPreemptionFailed(oif);
            }
        }
    }

    private void Refuse(OutgoingInterface oif, Reason reason) =>
        retries.Defer(oif, reason == Reason.None ? Reason.Missed : reason);
}
