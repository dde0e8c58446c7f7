using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Primitives;

namespace Espalier.Control.Planning.Routers;

/// <summary>
/// Has the parts that deal with routers look at the groups that have changed: some before admission, and some after.
/// With no router port, and no channel that names the port of its sender, it does nothing.
/// </summary>
internal sealed class RouterTraffic(
    Timers timers,
    ChannelTable channels,
    GroupTable groups,
    RouterPorts routers,
    MembershipTracker membership,
    UpstreamReporter reporter,
    AdmissionControl admission,
    AwaitedStreams awaited,
    Registration registration,
    DownstreamQueriers queriers,
    UpstreamWishes wishes)
{
    /// <summary>No event tells when another router gains or loses the room to stand by.</summary>
    private static readonly TimeSpan ReviewPeriod = TimeSpan.FromSeconds(1);

    private readonly HashSet<GroupKey> toPrepare = [];
    private readonly HashSet<GroupKey> toReport = [];
    private bool hadSenderPorts;

    private bool MayAwait => routers.All.Count > 0 || channels.HasSenderPorts;

    public void StartReviews() => timers.Every(ReviewPeriod, () =>
    {
        queriers.Review();
        if (routers.All.Any(router => routers.On(router.Lan).Skip(1).Any()))
        {
            wishes.ReviewNeeds();
            OnRoutersChanged();
        }

        return true;
    });

    public void OnRoutersChanged()
    {
        toPrepare.UnionWith(groups.All.Select(group => group.Key));
        toReport.UnionWith(toPrepare);
    }

    /// <summary>
    /// A port has come up or gone down, and may be that of a sender. Or the line-up names other ports.
    /// </summary>
    public void OnPortChanged()
    {
        if (channels.HasSenderPorts || hadSenderPorts)
        {
            hadSenderPorts = channels.HasSenderPorts;
            OnRoutersChanged();
        }
    }

    /// <summary>A group has gained or lost a stream.</summary>
    public void OnStreamsChanged(Group group)
    {
        if (MayAwait)
        {
            toPrepare.Add(group.Key);
            toReport.Add(group.Key);
        }
    }

    /// <summary>A viewer of a group has been admitted, confirmed or refused, or has left.</summary>
    public void OnViewersChanged(Group group)
    {
        if (routers.All.Count > 0)
        {
            toReport.Add(group.Key);
        }
    }

    /// <summary>Opens and closes the streams that are awaited, and adds the PIM routers' wishes.</summary>
    public void OpenAwaited()
    {
        if (MayAwait)
        {
            toPrepare.UnionWith(membership.Changed.Select(each => each.Subscription.Group.Key));
        }

        if (toPrepare.Count == 0 || admission.IsPaused)
        {
            return;
        }

        foreach (var key in toPrepare.ToList())
        {
            // Either step can leave the group unused, and then it is gone.
            Array.ForEach<Action<Group>>([registration.Update, awaited.Update], step =>
            {
                if (groups.Find(key) is { } group)
                {
                    step(group);
                }
            });
        }

        toPrepare.Clear();
    }

    public void AskRouters()
    {
        if (toReport.Count > 0 && !admission.IsPaused)
        {
            wishes.Update([.. toReport.Select(key => (key, groups.Find(key)))]);
            toReport.Clear();
        }

        reporter.Update();
    }
}
