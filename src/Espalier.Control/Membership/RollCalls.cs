using Espalier.Control.Primitives;

namespace Espalier.Control.Membership;

/// <summary>
/// Finds the memberships whose leave was lost, which would hold their room for minutes. A record ends if its host has
/// answered none of several queries. Hosts are given long for that, unless a viewer waits for room.
/// </summary>
internal sealed class RollCalls(
    Timers timers, GroupTable groups, Querier querier, LeavePolicy leaves, MembershipTracker membership)
{
    private const int Queries = 3;
    private static readonly TimeSpan QuerySpacing = TimeSpan.FromMilliseconds(400);

    /// <summary>By when the hosts have answered a first query, or a box that joined first has left.</summary>
    private static readonly TimeSpan FirstAnswers = TimeSpan.FromMilliseconds(100);

    /// <summary>The least time between two calls for a full line.</summary>
    private static readonly TimeSpan Rest = TimeSpan.FromSeconds(5);

    /// <summary>The segments whose reports may have been lost, and when each was first asked again.</summary>
    private Dictionary<Segment, TimeSpan> inDoubt = [];

    private readonly IdTable<TimeSpan> restsUntil = new();

    /// <summary>A segment is being queried, since its reports may have been lost.</summary>
    public void OnAskedAgain(Segment segment)
    {
        if (groups.CountAt(segment.Port) == 0)
        {
            return;
        }

        var since = inDoubt[segment] = timers.Now;
        timers.After(querier.StartupQueryTime, () =>
        {
            if (inDoubt.GetValueOrDefault(segment) == since && inDoubt.Remove(segment))
            {
                Call(new Roll(segment, since, HasWaitedLong: true), Queries);
            }
        });
    }

    /// <summary>A viewer has begun to wait for room.</summary>
    /// <param name="isLineFull">Says whether it waits for its own port.</param>
    public void OnRefused(Subscription waiting, Func<bool> isLineFull)
    {
        var (segment, now) = (waiting.Segment, timers.Now);
        var hurried = inDoubt.Select(each => new Roll(each.Key, each.Value)).ToList();
        inDoubt = inDoubt.Count > 0 ? [] : inDoubt;
        if (isLineFull() && now >= restsUntil[segment.Index])
        {
            restsUntil[segment.Index] = now + Rest;
            var roll = new Roll(segment, now) { IsAlone = leaves.IsAlone(waiting) };
            timers.After(FirstAnswers, () =>
            {
                if (isLineFull())
                {
                    Call(roll, Queries);
                }
            });
        }

        hurried.ForEach(roll => timers.After(FirstAnswers, () => Call(roll, Queries)));
    }

    private void Call(Roll roll, int queriesLeft)
    {
        // A call whose own answers may be lost proves nothing, and another follows the next query.
        if (!querier.IsInCharge(roll.Segment) || querier.HasLostReports(roll.Segment, roll.Since))
        {
            return;
        }

        var silent = groups.SubscriptionsOf(roll.Segment)
            .Where(each => each.Records.ToArray().Any(SilentAmong(each, roll)))
            .ToList();
        if (queriesLeft == 0)
        {
            silent.ForEach(each => membership.Remove(each, SilentAmong(each, roll).Invoke));
        }
        else if (silent.Count > 0)
        {
            querier.QueryAtOnce(roll.Segment);
            timers.After(QuerySpacing, () => Call(roll, queriesLeft - 1));
        }
    }

    private Func<SourceRecord, bool> SilentAmong(Subscription subscription, Roll roll)
    {
        // A version 1 host takes 10 s to answer. Hosts of versions 1 and 2 keep quiet for one another.
        var renewed = roll.Since + querier.MembershipInterval(roll.Segment);
        var answers = Array.FindAll(
            [.. subscription.Records], each => each.Kind == RecordKind.Reported && each.Expires >= renewed);
        var isSlow = !roll.HasWaitedLong && subscription.History.HasFlag(MemberHistory.Version1Host);
        var isSpokenFor = Array.Exists(answers, each => each.IsOlderVersion);
        return record => !isSlow && !isSpokenFor && record.Kind switch
        {
            RecordKind.Reported => record.Expires < renewed,
            RecordKind.Inherited => roll.IsAlone && answers.Length == 0,
            _ => false,
        };
    }

    /// <param name="Since">A report from then on is an answer.</param>
    /// <param name="IsAlone">The segment has one host, which answers promptly. What was inherited is its own.</param>
    private sealed record Roll(Segment Segment, TimeSpan Since, bool HasWaitedLong = false, bool IsAlone = false);
}
