using Espalier.Control.Agents;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Planning.Admission;

/// <summary>
/// Puts refused joins back in the admission queue when something has changed that could let them in. Room on a link
/// wakes only those whom that link kept out, and no more than fit. Any other change has all who wait reviewed, a few in
/// each round.
/// </summary>
internal sealed class RetryQueue(
    Timers timers,
    ActiveConfiguration settings,
    AgentRunner agents,
    LedgerMonitor ledgerMonitor,
    InterfaceStateMachine interfaces,
    RefusalClassifier classifier,
    Preemption preemption,
    PruneDelay pruneDelay,
    Bottlenecks bottlenecks,
    LastResort lastResort,
    LinkWaiters waiters)
{
    private const int ReviewsInARound = 64;

    /// <summary>
    /// A link can change hands within a step and show no change, though a waiting viewer could now pre-empt its holder.
    /// So all are reviewed this long after any room has come free.
    /// </summary>
    private static readonly TimeSpan LateReviewDelay = TimeSpan.FromMilliseconds(500);

    /// <summary>Reviews are spaced by how many wait, so that they take a small share of the time.</summary>
    private static readonly TimeSpan ReviewSpacingForEach = TimeSpan.FromMilliseconds(1);

    private static readonly TimeSpan RoundSpacing = TimeSpan.FromMilliseconds(5);
    private static readonly TimeSpan PauseAfterRejection = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan PauseForEachMiss = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan PauseForEachFailedPreemption = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(10);

    /// <summary>A leave this soon after a join on the same port is taken for the other half of a zap.</summary>
    private static readonly TimeSpan ZapTime = TimeSpan.FromSeconds(1);

    /// <summary>By port, the last new join that found no room.</summary>
    private readonly IdTable<(OutgoingInterface? Interface, TimeSpan At)> lastRefused = new();

    /// <summary>The interfaces that a timer will retry, and when.</summary>
    private readonly Dictionary<OutgoingInterface, TimeSpan> retryTimes = [];

    private readonly HashSet<LinkId> freed = [];
    private Queue<OutgoingInterface> toReview = [];
    private TimeSpan nextRound;
    private TimeSpan nextReview;
    private bool isScheduled;
    private bool isReviewDue;
    private bool isLateReviewDue;

    /// <summary>A viewer begins to wait for room.</summary>
    public event Action<OutgoingInterface>? FoundNoRoom;

    /// <summary>Lingering branches and unasked copies give way to a viewer, and yet free nothing before.</summary>
    private bool MayFindSpareRoom => pruneDelay.KeepsAny || interfaces.Unasked.Count > 0;

    /// <summary>
    /// Whether a search that has missed a path is repeated without a pause. A central algorithm's is not: no other
    /// search was in its way, and it may take seconds to fail.
    /// </summary>
    public bool RepeatsAtOnce(MulticastStream stream) =>
        settings.Current.RepeatSearches && stream.Tree.Algorithm is not CentralAlgorithm;

    /// <summary>Has an interface wait. If no event will show that the obstacle is gone, a timer retries it.</summary>
    public void Defer(OutgoingInterface oif, Reason reason)
    {
        if (reason == Reason.Bandwidth)
        {
            ledgerMonitor.Report();
            if (oif is { Reason: not (Reason.Bandwidth or Reason.Displaced), IsUnasked: false })
            {
                FoundNoRoom?.Invoke(oif);
            }

            if (oif.AskedAt is not null)
            {
                lastRefused[oif.Port.Index] = (oif, timers.Now);
            }
        }
        else if (reason == Reason.ChannelLimit && oif.Reason != reason)
        {
            FoundNoRoom?.Invoke(oif);
        }

        interfaces.Wait(oif, reason);
        if (reason == Reason.Bandwidth)
        {
            File(oif);
        }
        else if (reason is Reason.Missed or Reason.SwitchRejected)
        {
            RetryAfter(reason == Reason.Missed ? PauseForEachMiss * oif.Misses : PauseAfterRejection, oif);
        }
    }

    /// <summary>
    /// A pre-emption that was tried out in vain has freed room for a while, which must not cause the next.
    /// </summary>
    public void OnPreemptionFailed(OutgoingInterface oif)
    {
        if (settings.Current.Pace == Pace.Real)
        {
            RetryAfter(PauseForEachFailedPreemption * ++oif.Misses, oif);
        }
    }

    /// <summary>
    /// A port has left a stream. A box that joined its next channel first is treated as if it had left first, and does
    /// not wait for a round.
    /// </summary>
    public void OnLeft(Port port)
    {
        var (oif, at) = lastRefused[port.Index];
        lastRefused[port.Index] = default;
        if (oif is { State: InterfaceState.Waiting, Reason: Reason.Bandwidth } && timers.Now - at < ZapTime)
        {
            interfaces.Enqueue(oif, alone: true);
        }
    }

    /// <summary>Has all who wait looked at, since the network or the line-up has changed.</summary>
    public void Schedule()
    {
        isReviewDue |= interfaces.Waiting.Count > 0;
        ScheduleRound();
    }

    /// <summary>
    /// A viewer with a bound keeps others' bursts off its ports no longer, though no room may be free.
    /// </summary>
    public void OnEvicted(OutgoingInterface oif)
    {
        if (oif.Stream.HasBound)
        {
            ReviewLater();
        }
    }

    /// <summary>Bandwidth has come free on a link.</summary>
    public void OnFreed(LinkId link)
    {
        if (waiters.AnyAt(link))
        {
            freed.Add(link);
            ScheduleRound();
        }

        if (MayFindSpareRoom && timers.Now >= nextReview)
        {
            Schedule();
        }
        else
        {
            ReviewLater();
        }
    }

    /// <summary>A stream has reached a switch. Its other viewers who wait for a link on that way now fit too.</summary>
    public void OnReached(MulticastStream stream, NodeId node)
    {
        if (waiters.AnyOf(stream) && stream.Tree.IsMember(node))
        {
            Wake(waiters.At(stream, stream.Inward));
            foreach (var link in stream.Tree.PathTo(node))
            {
                Wake(waiters.At(stream, link));
            }
        }
    }

    private void ReviewLater()
    {
        if (!isLateReviewDue && interfaces.Waiting.Count > 0)
        {
            isLateReviewDue = true;
            timers.After(LateReviewDelay + (ReviewSpacingForEach * interfaces.Waiting.Count), () =>
            {
                isLateReviewDue = false;
                Schedule();
            });
        }
    }

    private void RetryAfter(TimeSpan pause, OutgoingInterface oif)
    {
        pause = pause < LongestPause ? pause : LongestPause;
        var due = retryTimes[oif] = timers.Now + pause;
        timers.After(pause, () =>
        {
            if (retryTimes.GetValueOrDefault(oif) == due && retryTimes.Remove(oif)
                && oif.State == InterfaceState.Waiting)
            {
                interfaces.Enqueue(oif, alone: true);
            }
        });
    }

    /// <summary>A search that outlasts a step frees bandwidth when it fails, which must not cause the next.</summary>
    private bool AwaitsTimer(OutgoingInterface oif) => retryTimes.GetValueOrDefault(oif) > timers.Now
        && (oif.Reason == Reason.SwitchRejected
            || (settings.Current.Pace == Pace.Real
                && oif.Reason is Reason.Missed or Reason.Bandwidth or Reason.Displaced)
            || (oif.Reason == Reason.Missed && oif.Stream.Tree.Algorithm is CentralAlgorithm));

    /// <summary>Files a viewer under the links that keep it out.</summary>
    /// <returns>False if there are none, or none that pre-emption could not clear.</returns>
    private bool File(OutgoingInterface oif)
    {
        waiters.Remove(oif);
        var mayPreempt = preemption.MayHelp(oif);
        var hard = bottlenecks.Of(oif, mayPreempt ? oif.Stream.Priority : null);
        if ((hard ?? (mayPreempt ? bottlenecks.Of(oif, priority: null) : null)) is { } links)
        {
            waiters.Add(oif, links, mayPreempt && hard is not null);
        }

        return hard is not null;
    }

    private void Wake(IReadOnlyCollection<OutgoingInterface> viewers)
    {
        while (viewers.Count > 0)
        {
            interfaces.Enqueue(viewers.First(), alone: true);
        }
    }

    private void ScheduleRound()
    {
        if (!isScheduled && (isReviewDue || freed.Count + toReview.Count > 0))
        {
            isScheduled = true;
            timers.After(nextRound - timers.Now, RunRound);
        }
    }

    private void RunRound()
    {
        if (agents.AreTreesInFlux)
        {
            timers.After(RoundSpacing, RunRound);
            return;
        }

        agents.Run();
        ledgerMonitor.Report();
        (isScheduled, nextRound) = (false, timers.Now + RoundSpacing);

        // Those who are woken may find another link in their way, so a link is looked at until it lets nobody in.
        freed.RemoveWhere(link => !WakeAt(link));
        if (isReviewDue && toReview.Count == 0)
        {
            (isReviewDue, nextReview) = (false, timers.Now + (ReviewSpacingForEach * interfaces.Waiting.Count));
            toReview = new Queue<OutgoingInterface>(interfaces.Waiting);
        }

        for (var left = ReviewsInARound; left > 0 && toReview.TryDequeue(out var oif); left--)
        {
            Review(oif);
        }

        ScheduleRound();
    }

    private bool WakeAt(LinkId link)
    {
        var promised = Rate.Zero;
        while (waiters.Next(link, promised) is { } viewers)
        {
            promised += viewers.First().Stream.Feed.Rate;
            Wake(viewers);
        }

        return promised > Rate.Zero;
    }

    private void Review(OutgoingInterface oif)
    {
        if (oif.State != InterfaceState.Waiting || AwaitsTimer(oif))
        {
            return;
        }

        var reason = classifier.Classify(oif);
        if (reason == Reason.None || (reason is Reason.Bandwidth or Reason.Delay && lastResort.PathOf(oif) is not null)
            || (reason == Reason.Bandwidth && ((MayFindSpareRoom && !oif.IsUnasked) || !File(oif))))
        {
            interfaces.Enqueue(oif, alone: true);
        }
        else if (reason != oif.Reason && (reason, oif.Reason) != (Reason.Bandwidth, Reason.Displaced))
        {
            Defer(oif, reason);
        }
    }
}
