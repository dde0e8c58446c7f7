namespace Espalier.Core;

/// <summary>A feed's tree as it is seen from outside the agents, and the place to ask for joins and leaves.</summary>
public sealed class Tree
{
    private readonly AgentSet agents;
    private readonly BranchSet branches;
    private readonly Dictionary<NodeId, (TimeSpan Since, bool Withdrawn)> joining = [];

    internal Tree(Network network, AgentSet agents, Feed feed)
    {
        this.agents = agents;
        Network = network;
        Feed = feed;
        feed.Tree = this;
        branches = new BranchSet(new Branch(feed, feed.Source), network.Branches);
    }

    public Network Network { get; }

    public Feed Feed { get; }

    public MulticastAlgorithm Algorithm => (MulticastAlgorithm)agents.Algorithm;

    public IReadOnlyCollection<Branch> Branches => branches;

    public IEnumerable<NodeId> Members => Branches.Where(branch => branch.IsMember).Select(branch => branch.Node);

    /// <summary>The links that carry the feed, each in the direction of the data.</summary>
    public IEnumerable<LinkId> Edges => Branches.SelectMany(branch => branch.Children).Select(link => link.Id);

    public double Cost => Edges.Sum(link => Network.Topology[link].Cost);

    public IEnumerable<NodeId> Joining => joining.Keys;

    public Branch? BranchAt(NodeId node) => branches.Find(node);

    public bool IsMember(NodeId node) => BranchAt(node) is { IsMember: true };

    /// <summary>Some nodes, and all that get the feed through them. Parents come before their children.</summary>
    public List<NodeId> Below(params ReadOnlySpan<NodeId> tops)
    {
        // While offers and prunes are under way, two switches can each have the other as a child.
        List<NodeId> nodes = [.. tops];
        var seen = nodes.ToHashSet();
        for (var next = 0; next < nodes.Count; next++)
        {
            var branch = BranchAt(nodes[next]);
            for (var index = 0; index < branch?.ChildCount; index++)
            {
                if (branch.ChildAt(index).Neighbour is var child && seen.Add(child))
                {
                    nodes.Add(child);
                }
            }
        }

        return nodes;
    }

    /// <summary>The links from the source to a node, in order.</summary>
    public List<LinkId> PathTo(NodeId node)
    {
        List<LinkId> path = [];
        for (; path.Count < branches.Count && BranchAt(node)?.Parent is { } parent; node = parent.Neighbour)
        {
            path.Insert(0, parent.Id.Reverse);
        }

        return path;
    }

    /// <summary>Has the node's agent join. The answer comes through <see cref="Network.Decided"/>.</summary>
    public void Join(NodeId node)
    {
        if (joining.TryGetValue(node, out var open))
        {
            joining[node] = (open.Since, Withdrawn: false);
        }
        else if (!IsMember(node))
        {
            joining[node] = (Network.Now, Withdrawn: false);
            AgentAt(node).Join(Feed);
        }
    }

    /// <summary>Has the node leave: at once, or when the answer to its join has come.</summary>
    public void Leave(NodeId node)
    {
        if (joining.TryGetValue(node, out var open))
        {
            joining[node] = (open.Since, Withdrawn: true);
        }
        else if (BranchAt(node) is { IsMember: true } branch)
        {
            branch.IsMember = false;
            AgentAt(node).Leave(branch);
        }
    }

    /// <summary>Announces a packet at the source, for protocols whose messages carry the stream.</summary>
    /// <param name="bytes">Its size, from the IP header on.</param>
    public void Offer(int bytes) => AgentAt(Feed.Source).Offered(Feed, bytes);

    /// <summary>The root of the group's shared tree as a node knows it, if the protocol has one.</summary>
    public NodeId? RendezvousPointAt(NodeId node) => AgentAt(node).RendezvousPointOf(Feed);

    /// <summary>Ends the feed. Its reservations are free once the network is quiet.</summary>
    public void Close()
    {
        foreach (var node in Members.Concat(Joining).ToList())
        {
            Leave(node);
        }

        Feed.HasEnded = true;
        foreach (var agent in agents.All)
        {
            ((MulticastAgent)agent).Close(Feed);
        }

        agents.OnClosed(this);
    }

    /// <summary>
    /// Replaces the tree, without messages, by as much of the given one as works, has room and meets the bound.
    /// Members that are not kept are reported cut off. No search may be under way, and the agents may start one.
    /// </summary>
    public void Reshape(IEnumerable<LinkId> edges, IEnumerable<NodeId> members)
    {
        var below = edges.ToLookup(Network.Topology.From, Network.LinkOf);
        var (wanted, before) = (members.ToHashSet(), Members.ToList());
        foreach (var branch in Branches.ToList())
        {
            branch.IsMember = false;
            Detach(branch.Node);
        }

        List<Branch> grown = [BranchAt(Feed.Source)!];
        for (var next = 0; next < grown.Count; next++)
        {
            var branch = grown[next];
            branch.IsMember = wanted.Contains(branch.Node);
            foreach (var link in below[branch.Node])
            {
                var delay = branch.Delay + link.Delay;
                if (BranchAt(link.Neighbour) is null && Feed.Bound.Allows(delay) && branch.TryAddChild(link))
                {
                    grown.Add(Attach(link.Neighbour, Network.LinkOf(link.Id.Reverse), delay));
                }
            }
        }

        foreach (var branch in Enumerable.Reverse(grown))
        {
            if (branch is { IsMember: false, ChildCount: 0, Parent: { } parent })
            {
                BranchAt(parent.Neighbour)!.RemoveChild(Network.LinkOf(parent.Id.Reverse));
                Detach(branch.Node);
            }
        }

        foreach (var lost in before.Where(node => !IsMember(node)))
        {
            Network.Report(new Outcome(this, lost, Verdict.CutOff, TimeSpan.Zero));
        }

        agents.All.ForEach(agent => ((MulticastAgent)agent).Reshaped(Feed));
    }

    public bool IsJoining(NodeId node) => joining.ContainsKey(node);

    /// <summary>Whether the node is joining, and has not left meanwhile.</summary>
    internal bool AwaitsAnswer(NodeId node) => joining.TryGetValue(node, out var open) && !open.Withdrawn;

    internal Branch Attach(NodeId node, Link? parent, TimeSpan delay)
    {
        var branch = BranchAt(node) ?? branches.Add(new Branch(Feed, node));
        (branch.Parent, branch.Delay) = (parent, delay);
        OnBranchChanged(node);
        return branch;
    }

    internal void Detach(NodeId node)
    {
        if (BranchAt(node) is not { } branch)
        {
            return;
        }

        while (branch.ChildCount > 0)
        {
            branch.RemoveChild(branch.ChildAt(0));
        }

        if (node == Feed.Source)
        {
            return;
        }

        branches.Remove(node);
        OnBranchChanged(node);
        if (branch.IsMember)
        {
            Network.Report(new Outcome(this, node, Verdict.CutOff, TimeSpan.Zero));
        }
    }

    internal void CutOff(NodeId node)
    {
        if (BranchAt(node) is { IsMember: true } branch)
        {
            branch.IsMember = false;
            Network.Report(new Outcome(this, node, Verdict.CutOff, TimeSpan.Zero));
        }
    }

    internal void Answer(NodeId node, bool admitted)
    {
        if (!joining.Remove(node, out var open))
        {
            return;
        }

        if (admitted && open.Withdrawn)
        {
            // The agent is in the middle of a step, so it hears of the leave in a step of its own.
            LeaveSoon(node);
        }
        else if (admitted)
        {
            BranchAt(node)!.IsMember = true;
        }

        var verdict = open.Withdrawn ? Verdict.Withdrawn : admitted ? Verdict.Admitted : Verdict.Refused;
        Network.Report(new Outcome(this, node, verdict, Network.Now - open.Since));
    }

    internal void OnBranchChanged(NodeId node) => Network.Report(this, node);

    private void LeaveSoon(NodeId node) => Network.Schedule.SetTimer(agents, TimerKind.Search, TimeSpan.Zero, () =>
    {
        if (BranchAt(node) is { IsMember: false } branch && !IsJoining(node))
        {
            AgentAt(node).Leave(branch);
        }
    });

    internal MulticastAgent AgentAt(NodeId node) => (MulticastAgent)agents[node];
}
