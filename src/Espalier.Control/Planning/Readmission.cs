using Espalier.Control.Agents;
using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Planning;

/// <summary>
/// Makes the streams fit again when the line-up or a link's figures change. Those that still fit are left alone.
/// </summary>
internal sealed class Readmission(
    Network network,
    EventReporter events,
    AgentRunner agents,
    DetourTable detours,
    GroupTable groups,
    ChannelTable channels,
    StreamTable streams,
    StreamLifecycle lifecycle,
    InterfaceStateMachine interfaces,
    DelayBounds bounds,
    AdmissionControl admission,
    RetryQueue retries,
    ChannelCaps caps)
{
    private readonly HashSet<LinkId> delayChanged = [];
    private bool mayBeOverbooked;
    private bool mayBeLate;

    public void OnFiguresChanged(LinkId link, LinkFigures before)
    {
        var now = network.Topology[link];
        mayBeOverbooked |= now.Capacity < before.Capacity;
        mayBeLate |= now.Capacity < before.Capacity || now.Delay > before.Delay;
        if (now.Delay != before.Delay)
        {
            delayChanged.UnionWith([link, link.Reverse]);
        }
    }

    public void ApplyConfiguration()
    {
        channels.Load();
        groups.OnLineUpChanged();
        agents.KeepOnly([.. channels.Algorithms]);
        agents.Start(ProcedureScope.Trees, Reclassify());
    }

    public void Update()
    {
        // A tree that is worked out again claims its links anew, so priorities must have settled who stays first.
        if (mayBeOverbooked)
        {
            mayBeOverbooked = false;
            var links = Enumerable.Range(0, network.Topology.DirectionCount).Select(index => new LinkId(index));
            if (links.Any(IsOverbooked))
            {
                agents.Start(ProcedureScope.Trees, links.SelectMany(Relieve));
            }
        }

        if ((delayChanged.Count > 0 || mayBeLate) && streams.All.Count > 0)
        {
            agents.Start(ProcedureScope.Trees, RecheckDelays([.. delayChanged]));
        }

        delayChanged.Clear();
        mayBeLate = false;
    }

    private IEnumerable<Until> Reclassify()
    {
        foreach (var group in groups.All)
        {
            admission.Rematch(group);
        }

        foreach (var wait in lifecycle.Reclassify(streams.All))
        {
            yield return wait;
        }

        var watched = groups.All.SelectMany(group => group.Subscriptions).Select(each => each.Port);
        foreach (var port in watched.Where(port => caps.LimitOf(port) is not null).Distinct().ToList())
        {
            caps.ExcessAt(port).ToList().ForEach(oif => retries.Defer(oif, Reason.ChannelLimit));
        }

        mayBeOverbooked = true;
        retries.Schedule();
    }

    /// <summary>
    /// Works out the delays of the trees on some links again, which cuts off those now over their bound.
    /// </summary>
    private IEnumerable<Until> RecheckDelays(HashSet<LinkId> links)
    {
        foreach (var tree in streams.All.Select(stream => stream.Tree))
        {
            if (!tree.Algorithm.FollowsRoutes && tree.Edges.Any(links.Contains))
            {
                tree.Reshape([.. tree.Edges], [.. tree.Members]);
            }
        }

        yield return Until.Idle;
        foreach (var stream in streams.All)
        {
            interfaces.Requeue([.. bounds.LateOn(stream, stream.Tree.Edges)], Reason.Delay);
        }
    }

    private bool IsOverbooked(LinkId link) => network.Ledger.Reserved(link) > network.Ledger.Limit(link);

    /// <summary>Clears a link until the rest fits: detours, the lowest priorities, then the least watched.</summary>
    private IEnumerable<Until> Relieve(LinkId link)
    {
        if (IsOverbooked(link) && interfaces.EvictUnasked(each => each == link))
        {
            yield return Until.Idle;
        }

        if (IsOverbooked(link))
        {
            detours.Yield(link);
        }

        List<MulticastStream> holders =
            IsOverbooked(link) ? [.. MulticastStream.Holding(network.Ledger, link).OrderBy(EvictionRank.Of)] : [];
        foreach (var stream in holders.TakeWhile(_ => IsOverbooked(link)).Where(stream => !stream.IsClosed))
        {
            var at = network.Topology.Name(network.Topology.From(link));
            var detail = $"{stream} no longer fits on a link of {at}, and its viewers there look for another way";
            events.Report(new EngineEvent(EventKind.Warning, at, detail) { Channel = stream.Channel?.Name });
            interfaces.Evict(stream, link, Reason.Bandwidth);
            yield return Until.Idle;
        }
    }
}
