using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// A router's part for its own viewers of one stream. It admits them when the stream arrives in time, moves them to
/// the source tree (RFC 7761, section 4.2.1), and gives up when neither tree can serve them.
/// </summary>
internal sealed class LastHop(Node node, PimSm options, Feed feed, Action changed)
{
    private Alarm? moving;
    private Alarm? patience;
    private bool hasMoved;

    public bool Wants => node.IsJoining(feed) || node.BranchOf(feed) is { IsMember: true };

    public bool JoinsSource { get; private set; }

    public bool IsWaiting => moving is not null || patience is not null;

    /// <summary>Skips the time on the shared tree.</summary>
    public void Hurry() => hasMoved = true;

    public void Update(Route? toSource, Traffic traffic)
    {
        var isSpecific = feed.Group.IsSourceSpecific;
        var mayMove = (isSpecific || options.SourceTree)
            && toSource is { } route && feed.Bound.Allows(route.Distance.Delay);
        if (Wants && traffic.Flows && feed.Bound.Allows(traffic.Delay))
        {
            node.Admit(feed);
            Cancel(ref patience);
            if (mayMove && !hasMoved && traffic.Source != Supply.Flowing)
            {
                moving ??= node.Await(options.SourceTreeAfter, OnMoveTimer);
            }

            hasMoved |= traffic.Source == Supply.Flowing;
        }
        else if (Wants)
        {
            hasMoved |= isSpecific || traffic.Shared != Supply.None;
            var sharedFails = isSpecific || (traffic.Shared != Supply.None && !traffic.IsRegistered);
            if (toSource is null || (sharedFails && (!mayMove || traffic.Source != Supply.None)))
            {
                GiveUp();
            }
            else
            {
                patience ??= node.Await(Patience(toSource.Value.Distance), OnPatienceTimer);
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
        Cancel(ref moving);
        Cancel(ref patience);
        hasMoved = false;
        node.Refuse(feed);
    }

    private static void Cancel(ref Alarm? alarm)
    {
        alarm?.Cancel();
        alarm = null;
    }

    /// <summary>
    /// PIM-SM never says no. This ends a join to which nothing at all comes, as in a group without an RP.
    /// </summary>
    private TimeSpan Patience(Distance toSource) =>
        TimeSpan.FromSeconds(options.HeldJoinPrune ? 60 : 5) + options.SourceTreeAfter + (20 * toSource.Delay);

    private void GiveUp()
    {
        node.Refuse(feed);
        node.CutOff(feed);
    }

    private void OnMoveTimer()
    {
        (moving, hasMoved) = (null, true);
        changed();
    }

    private void OnPatienceTimer()
    {
        GiveUp();
        changed();
    }
}
