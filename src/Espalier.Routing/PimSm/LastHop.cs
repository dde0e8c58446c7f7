using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// The last-hop router's state for its local viewers of one stream. It admits them when the stream arrives in time,
/// moves them to the source tree (RFC 7761, section 4.2.1), and refuses them when neither tree can serve them.
/// </summary>
internal sealed class LastHop(Node node, PimSm options, Feed feed, Action changed)
{
    private Alarm? sptTimer;
    private Alarm? joinTimer;
    private bool hasMoved;

    public bool Wants => node.IsJoining(feed) || node.BranchOf(feed) is { IsMember: true };

    public bool JoinsSource { get; private set; }

    public bool IsWaiting => sptTimer is not null || joinTimer is not null;

    /// <summary>Allows the switch to the source tree (SPT) without waiting for its timer.</summary>
    public void SwitchToSpt() => hasMoved = true;

    public void Update(Route? toSource, LinkTraffic traffic)
    {
        var isSpecific = feed.Group.IsSourceSpecific;
        var mayMove = (isSpecific || options.SourceTree)
            && toSource is { } route && feed.Bound.Allows(route.Distance.Delay);
        if (Wants && traffic.Flows && feed.Bound.Allows(traffic.Delay))
        {
            node.Admit(feed);
            Cancel(ref joinTimer);
            if (mayMove && !hasMoved && traffic.Source != TreeStatus.Flowing)
            {
                sptTimer ??= node.Await(options.SourceTreeAfter, OnSptTimer);
            }

            hasMoved |= traffic.Source == TreeStatus.Flowing;
        }
        else if (Wants)
        {
            hasMoved |= isSpecific || traffic.Shared != TreeStatus.None;
            var sharedFails = isSpecific || (traffic.Shared != TreeStatus.None && !traffic.IsRegistered);
            if (toSource is null || (sharedFails && (!mayMove || traffic.Source != TreeStatus.None)))
            {
                FailJoin();
            }
            else
            {
                joinTimer ??= node.Await(JoinTimeout(toSource.Value.Distance), OnJoinTimeout);
            }
        }

        if (!Wants)
        {
            Close();
        }

        JoinsSource = hasMoved && mayMove;
    }

    public void Close()
    {
        Cancel(ref sptTimer);
        Cancel(ref joinTimer);
        hasMoved = false;
        node.Refuse(feed);
    }

    private static void Cancel(ref Alarm? alarm)
    {
        alarm?.Cancel();
        alarm = null;
    }

    /// <summary>
    /// PIM-SM has no negative reply, so this ends a join for which no data arrives, as in a group without an RP.
    /// </summary>
    private TimeSpan JoinTimeout(Distance toSource) =>
        TimeSpan.FromSeconds(options.HeldJoinPrune ? 60 : 5) + options.SourceTreeAfter + (20 * toSource.Delay);

    private void FailJoin()
    {
        node.Refuse(feed);
        node.CutOff(feed);
    }

    private void OnSptTimer()
    {
        (sptTimer, hasMoved) = (null, true);
        changed();
    }

    private void OnJoinTimeout()
    {
        FailJoin();
        changed();
    }
}
