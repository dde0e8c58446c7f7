using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// A router's (S,G) and (S,G,rpt) state (RFC 7761, sections 4.1.3 and 4.1.4). After every event, <see cref="Update"/>
/// recomputes the incoming interface, the outgoing interfaces and the upstream joins and prunes.
/// </summary>
internal sealed class SourceState
{
    private readonly Node node;
    private readonly PimSm options;
    private readonly GroupState group;
    private readonly Dictionary<Link, LinkTraffic> arriving = [];
    private readonly Dictionary<Link, LinkTraffic> passed = [];

    /// <summary>
    /// The links that had no room. They count as pruned, so nothing stays reserved on the way to them.
    /// </summary>
    private readonly HashSet<Link> full = [];

    /// <summary>
    /// The link on which the source tree has delivered, which stands for the keepalive timer. It outlasts a gap in the
    /// stream, or a router between source and RP could go back and forth between the trees for ever.
    /// </summary>
    private Link? keptAlive;

    public SourceState(PimAgent agent, Node node, PimSm options, GroupState group, Feed feed)
    {
        (this.node, this.options, this.group, Feed) = (node, options, group, feed);
        void Changed() => agent.Update(group);
        LastHop = new LastHop(node, options, feed, Changed);
        RpState = new RpState(agent, node, options, feed, Changed);
        FirstHop = feed.Source == node.Id ? new FirstHop(agent, node, options, feed, Changed) : null;
    }

    public Feed Feed { get; }

    public LastHop LastHop { get; }

    public RpState RpState { get; }

    /// <summary>Null at all routers but the source's.</summary>
    public FirstHop? FirstHop { get; }

    /// <summary>The links whose neighbours have joined the source tree.</summary>
    public HashSet<Link> Joined { get; } = [];

    public HashSet<Link> PrunedOffShared { get; } = [];

    /// <summary>This router's own join of the source tree.</summary>
    public Upstream Upstream { get; } = new();

    /// <summary>This router's own prune of the source off the shared tree.</summary>
    public Upstream SharedPrune { get; } = new();

    public bool IsIdle => FirstHop is null && !RpState.KnowsSource && !LastHop.Wants && Upstream.IsIdle
        && SharedPrune.IsIdle && Joined.Count + PrunedOffShared.Count + arriving.Count + passed.Count == 0;

    public void OnData(Link link, LinkTraffic traffic) => SetTraffic(arriving, link, traffic);

    /// <summary>Lets the next update try the full links again.</summary>
    public void Retry() => full.Clear();

    public void Forget(Link link)
    {
        Joined.Remove(link);
        arriving.Remove(link);
        passed.Remove(link);
        full.Remove(link);
        Upstream.Forget(link);
        SharedPrune.Forget(link);
        node.BranchOf(Feed)?.RemoveChild(link);
    }

    public void Close()
    {
        LastHop.Close();
        RpState.Close();
        FirstHop?.Close();
        node.Detach(Feed);
    }

    public void Update()
    {
        FirstHop?.Update(group.Rp);
        var route = options.RouteFrom(node, Feed.Source);
        var (toSource, isRp) = (route?.Next, group.Rp?.Id == node.Id);
        var native = FirstHop is not null ? new LinkTraffic { Source = TreeStatus.Flowing }
            : toSource == Upstream.Desired || toSource == Upstream.Sent ? On(toSource) : default;
        RpState.Update(route is not null, native.Source, isRp && HasSharedReceivers());

        var incoming = ChooseIncoming(toSource, native, isRp);
        Attach(incoming);
        LastHop.Update(route, incoming.Traffic);
        Forward(incoming);

        // JoinDesired(S,G), section 4.5.5.
        var (isNative, receivers) = (native.Source == TreeStatus.Flowing, HasSharedReceivers());
        keptAlive = receivers && (isNative || keptAlive == toSource) ? toSource : null;
        var joins = Joined.Any(link => link != toSource && !full.Contains(link)) || LastHop.JoinsSource
            || keptAlive is not null || (receivers && isRp && RpState.JoinsSource);
        Upstream.Desired = joins ? toSource : null;

        // PruneDesired(S,G,rpt), section 4.5.7. It counts only while the router is on the shared tree.
        SharedPrune.Desired = !receivers || (isNative && toSource != group.ToRp) ? group.ToRp : null;
    }

    private static void SetTraffic(Dictionary<Link, LinkTraffic> links, Link link, LinkTraffic traffic)
    {
        if (traffic == default)
        {
            links.Remove(link);
        }
        else
        {
            links[link] = traffic;
        }
    }

    private LinkTraffic On(Link? link) => link is null ? default : arriving.GetValueOrDefault(link);

    private bool JoinedShared(Link link) => group.Joined.Contains(link) && !PrunedOffShared.Contains(link);

    /// <summary>Whether inherited_olist(S,G,rpt) holds anything.</summary>
    private bool HasSharedReceivers() =>
        LastHop.Wants || group.Joined.Any(link => link != group.ToRp && JoinedShared(link) && !full.Contains(link));

    /// <summary>
    /// Takes the stream from the source tree if it comes that way (the SPT bit), or else from the shared tree or
    /// Registers.
    /// </summary>
    private Incoming ChooseIncoming(Link? toSource, LinkTraffic native, bool isRp)
    {
        var (tunnel, tunnelled) = arriving.FirstOrDefault(each => each.Value.TunnelRp is not null);
        if (native.Source == TreeStatus.Flowing)
        {
            var tunnelRp = FirstHop is null ? tunnelled.TunnelRp : FirstHop.TunnelRp;
            return new(
                toSource, native with { Shared = TreeStatus.Flowing, TunnelRp = tunnelRp, IsRegistered = false });
        }

        var (link, shared) = (group.ToRp, On(group.ToRp) with { TunnelRp = null });
        if (tunnel is not null)
        {
            (link, shared) = (tunnel, tunnelled with { Shared = TreeStatus.Flowing, IsRegistered = true });
        }
        else if (isRp)
        {
            shared = RpState.DecapsulatedDelay is { } delay && HasSharedReceivers()
                ? new LinkTraffic { Shared = TreeStatus.Flowing, IsRegistered = true, Delay = delay }
                : new LinkTraffic { Shared = native.Source };
        }

        return new(link, shared with { Source = native.Source });
    }

    /// <summary>
    /// A member stays attached through a gap in the stream, as in a change of route, until its join fails.
    /// </summary>
    private void Attach(Incoming incoming)
    {
        var (branch, delay) = (node.BranchOf(Feed), incoming.Traffic.Delay);
        if (incoming.Traffic.Flows && (branch is null || (branch.Parent, branch.Delay) != (incoming.Link, delay)))
        {
            node.Attach(Feed, incoming.Link, delay);
        }
    }

    private void Forward(Incoming incoming)
    {
        var branch = node.BranchOf(Feed);
        var onward = incoming.Traffic.TunnelRp is { } rp ? options.RouteFrom(node, rp)?.Next : null;
        foreach (var link in node.Links)
        {
            var traffic = TrafficOut(incoming, link, link == onward);
            if (traffic.Flows && !full.Contains(link) && !branch!.TryAddChild(link))
            {
                full.Add(link);
            }

            if (full.Contains(link))
            {
                traffic = BlockedOn(link);
                full.Set(link, traffic != default);
            }

            if (!traffic.Flows)
            {
                branch?.RemoveChild(link);
            }

            if (traffic != passed.GetValueOrDefault(link))
            {
                SetTraffic(passed, link, traffic);
                node.Pass(link, new Data(Feed, traffic));
            }
        }

        if (!incoming.Traffic.Flows && branch is { IsMember: false })
        {
            node.Detach(Feed);
        }
    }

    /// <summary>The forwarding rules of section 4.2.</summary>
    private LinkTraffic TrafficOut(Incoming incoming, Link link, bool leadsToRp)
    {
        var taken = incoming.Traffic;
        var traffic = new LinkTraffic
        {
            Shared = JoinedShared(link) ? taken.Shared : TreeStatus.None,
            Source = Joined.Contains(link) ? taken.Source : TreeStatus.None,
            TunnelRp = leadsToRp ? taken.TunnelRp : null,
        };
        if (link == incoming.Link || taken.Hops >= LinkTraffic.MaxHops
            || (!traffic.Flows && traffic.Shared == TreeStatus.None))
        {
            return traffic.Source == TreeStatus.Blocked ? new LinkTraffic { Source = TreeStatus.Blocked } : default;
        }

        traffic = traffic with { Hops = taken.Hops + 1 };
        return traffic.Flows
            ? traffic with { Delay = taken.Delay + link.Delay, IsRegistered = taken.IsRegistered }
            : traffic;
    }

    private LinkTraffic BlockedOn(Link link) => new()
    {
        Shared = JoinedShared(link) ? TreeStatus.Blocked : TreeStatus.None,
        Source = Joined.Contains(link) ? TreeStatus.Blocked : TreeStatus.None,
    };

    /// <summary>The stream's incoming interface, and what arrives on it.</summary>
    /// <param name="Link">Null at the source, and at an RP that decapsulates Registers.</param>
    private readonly record struct Incoming(Link? Link, LinkTraffic Traffic);
}
