using Espalier.Core;
using Espalier.Routing.Pim;

namespace Espalier.Routing;

/// <summary>
/// One PIM-SM router. Each event changes a group's state, and the group is then updated as a whole. Links lose no
/// message unless they fail, and both ends learn of that, so no neighbour or join is ever left to time out.
/// </summary>
internal sealed class PimAgent : MulticastAgent
{
    private readonly PimSm options;
    private readonly JoinPruneSender sender;
    private readonly Dictionary<IpAddress, GroupState> groups = [];
    private bool isRefreshing;

    public PimAgent(Node node, PimSm options)
        : base(node)
    {
        this.options = options;
        sender = new JoinPruneSender(node, options, RemoveIdleState);
        Discovery = new RpDiscovery(node, options, OnRoutesOrRpSetChanged);
    }

    public RpDiscovery Discovery { get; }

    public Router Self => Discovery.Self;

    /// <summary>The groups of which it keeps any state.</summary>
    public int GroupCount => groups.Count;

    public override bool HasSoftState => sender.IsWaiting || groups.Values.Any(
        group => group.Sources.Exists(source => source.LastHop.IsWaiting || source.RpState.IsWaiting));

    /// <summary>Takes a unicast message one hop further.</summary>
    public void Route(UnicastPimMessage message)
    {
        if (options.RouteFrom(Node, message.To.Id)?.Next is not { } link)
        {
            return;
        }

        if (message is Register register)
        {
            message = register with { Delay = Node.FitsOut(link, register.Feed) ? register.Delay + link.Delay : null };
        }

        Node.Send(link, message);
    }

    public void Update(GroupState group)
    {
        // JoinDesired(*,G), RFC 7761, section 4.5.4. A source's update may refuse the last viewer, so it comes first.
        group.Sources.ForEach(source => source.Update());
        var joins = group.Joined.Any(link => link != group.ToRp) || group.Sources.Exists(each => each.LastHop.Wants);
        group.Upstream.Desired = joins ? group.ToRp : null;
        var hasChanged = group.Upstream.HasChanged;
        foreach (var source in group.Sources)
        {
            source.SharedPrune.Desired = joins ? source.SharedPrune.Desired : null;
            hasChanged |= source.Upstream.HasChanged || source.SharedPrune.HasChanged;
        }

        if (hasChanged)
        {
            sender.Trigger(group);
        }

        RemoveIdleState(group);
    }

    protected override void Start()
    {
        Discovery.Start();
        AwaitPeriod(PimTimers.JoinPrune * Node.Random.NextDouble());
        RoutesChanged();
    }

    protected override void Open(Feed feed) => Change(feed);

    protected override void Join(Feed feed) => Change(feed);

    protected override void Leave(Branch branch) => Change(branch.Feed);

    protected override void Offered(Feed feed, int bytes) => Find(feed)?.FirstHop?.OnPacket(bytes);

    protected override void Close(Feed feed)
    {
        if (Find(feed) is { } source)
        {
            var group = groups[feed.Group];
            source.Close();
            group.Sources.Remove(source);
            Update(group);
        }
        else
        {
            Node.Detach(feed);
        }
    }

    /// <summary>
    /// A tree that was adopted from the switches has no join state. In the next step its members join
    /// again and switch to the source tree at once, which leaves a tree that PIM-SM built unchanged.
    /// </summary>
    protected override void Reshaped(Feed feed) => Node.After(TimeSpan.Zero, () =>
    {
        sender.SuspendHolding();
        if (Node.BranchOf(feed) is not null || Find(feed) is not null)
        {
            Change(feed, source =>
            {
                source.LastHop.SwitchToSpt();
                source.RpState.SwitchToSpt();
            });
        }
    });

    protected override NodeId? RendezvousPointOf(Feed feed) => Discovery.RpOf(feed.Group)?.Id;

    protected override void LinkUp(Link link) => Discovery.SendHello(link);

    protected override void LinkDown(Link link)
    {
        Discovery.Forget(link);
        foreach (var group in groups.Values)
        {
            group.Forget(link);
            ResolveRp(group);
        }
    }

    protected override void RoutesChanged()
    {
        if (isRefreshing)
        {
            return;
        }

        isRefreshing = true;
        Node.After(TimeSpan.Zero, () =>
        {
            isRefreshing = false;
            Discovery.OnRoutesChanged();

            // A Register or its answer may have been lost with a link.
            foreach (var source in groups.Values.SelectMany(group => group.Sources))
            {
                source.FirstHop?.Send();
            }

            OnRoutesOrRpSetChanged();
        });
    }

    protected override void Receive(Message message, Link from)
    {
        switch (message)
        {
            case Data data:
                Change(data.Feed, source => source.OnData(from, data.Traffic));
                break;
            case Hello hello:
                Discovery.OnHello(hello, from);
                break;
            case Bootstrap bootstrap:
                Discovery.OnBootstrap(bootstrap, from);
                break;
            case JoinPrune joinPrune:
                OnJoinPrune(joinPrune, from);
                break;
            case UnicastPimMessage unicast when unicast.To.Id != Node.Id:
                Route(unicast);
                break;
            case CandidateAdvertisement advertisement:
                Discovery.OnAdvertisement(advertisement.Offer);
                break;
            case Register register:
                Change(register.Feed, source => source.RpState.OnRegister(register));
                break;
            case RegisterStop stop:
                Change(stop.Feed, source => source.FirstHop!.OnStop(stop));
                break;
        }
    }

    /// <summary>
    /// A join that names another RP is taken too. To drop it would cost a minute whenever the RP changes.
    /// </summary>
    private void OnJoinPrune(JoinPrune message, Link from)
    {
        foreach (var set in message.Groups)
        {
            var group = GroupOf(set.Group);
            set.Joins.ForEach(entry => OnJoinPruneEntry(group, entry, from, joins: true));
            set.Prunes.ForEach(entry => OnJoinPruneEntry(group, entry, from, joins: false));
            Update(group);
        }
    }

    private void OnJoinPruneEntry(GroupState group, JoinPruneEntry entry, Link from, bool joins)
    {
        if (entry.Feed is null)
        {
            group.OnJoinPrune(from, joins);
        }
        else if (!entry.Feed.HasEnded)
        {
            var source = SourceOf(entry.Feed);
            (entry.OnShared ? source.PrunedOffShared : source.Joined).Set(from, joins != entry.OnShared);
        }
    }

    private void AwaitPeriod(TimeSpan wait)
    {
        sender.NextPeriod = Node.Now + wait;
        Node.Later(wait, () =>
        {
            AwaitPeriod(PimTimers.JoinPrune);
            foreach (var group in groups.Values.ToList())
            {
                group.Sources.ForEach(source => source.Retry());
                Update(group);
            }

            sender.SendAll(groups.Values);
        });
    }

    /// <summary>The routes or the RP set have changed.</summary>
    private void OnRoutesOrRpSetChanged()
    {
        sender.SuspendHolding();
        foreach (var group in groups.Values.ToList())
        {
            ResolveRp(group);
            Update(group);
        }
    }

    private void ResolveRp(GroupState group)
    {
        group.Rp = Discovery.RpOf(group.Address);
        group.ToRp = group.Rp is { } rp ? options.RouteFrom(Node, rp.Id)?.Next : null;
    }

    private void Change(Feed feed, Action<SourceState>? change = null)
    {
        if (!feed.HasEnded)
        {
            var source = SourceOf(feed);
            change?.Invoke(source);
            Update(groups[feed.Group]);
        }
    }

    private SourceState? Find(Feed feed)
    {
        foreach (var source in groups.GetValueOrDefault(feed.Group)?.Sources ?? [])
        {
            if (source.Feed == feed)
            {
                return source;
            }
        }

        return null;
    }

    private SourceState SourceOf(Feed feed)
    {
        if (Find(feed) is not { } source)
        {
            var group = GroupOf(feed.Group);
            group.Sources.Add(source = new SourceState(this, Node, options, group, feed));
        }

        return source;
    }

    private GroupState GroupOf(IpAddress address)
    {
        if (!groups.TryGetValue(address, out var group))
        {
            ResolveRp(group = groups[address] = new GroupState(address));
        }

        return group;
    }

    private void RemoveIdleState(GroupState group)
    {
        group.Sources.RemoveAll(source => source.IsIdle);
        if (group.IsIdle && groups.GetValueOrDefault(group.Address) == group)
        {
            groups.Remove(group.Address);
        }
    }
}
