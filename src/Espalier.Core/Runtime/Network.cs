namespace Espalier.Core;

/// <summary>
/// The agents' runtime. It carries their messages in the order that the links' delays give, on a virtual clock. The
/// same calls and seed always give the same run. It belongs to one thread.
/// </summary>
public sealed class Network
{
    private readonly Dictionary<Algorithm, AgentSet> agentSets = [];
    private readonly List<Link> links = [];
    private readonly List<ImmutableArray<Link>> linksByNode = [];
    private List<MessageCount> countsOfStopped = [];
    private int announcedVersion;

    /// <summary>Runs on a topology that from now on is changed only through this network.</summary>
    public Network(Topology topology, int seed)
        : this(topology, seed, new RoutingTables(topology))
    {
    }

    /// <param name="routes">Tables to share with other networks on the same topology and thread.</param>
    public Network(Topology topology, int seed, RoutingTables routes)
    {
        if (routes.Topology != topology)
        {
            throw new ArgumentException("Those tables belong to another topology.", nameof(routes));
        }

        Topology = topology;
        announcedVersion = topology.Version;
        Ledger = new Ledger(topology);
        Survey = new Survey(topology, Ledger);
        Routes = routes;
        Tables = new RoutingTableUse(Routes);
        Random = new Random(seed);
        linksByNode.AddRange(topology.Nodes.Select(WorkingLinks));
    }

    /// <summary>
    /// A join was answered, or a member cut off. A handler runs inside an agent's step: it must only listen.
    /// </summary>
    public event Action<Outcome>? Decided;

    /// <summary>A call's request was answered, or a path lost. A handler must only listen.</summary>
    public event Action<Connection>? CallChanged;

    /// <summary>An agent has sent a message.</summary>
    public event Action<Transmission>? Sent;

    /// <summary>A switch's parent or children in a tree may have changed.</summary>
    internal event Action<Tree, NodeId>? BranchChanged;

    /// <summary>
    /// An algorithm needs slow work done. A handler runs the call elsewhere, and completes it later. With none the
    /// network waits for the call, which so takes no time on the network's clock.
    /// </summary>
    internal event Action<OutsideCall>? CallingOutside;

    public Topology Topology { get; }

    public Ledger Ledger { get; }

    public TimeSpan Now => Schedule.Now;

    /// <summary>Whether no message is under way, and no search is waiting for a timer.</summary>
    public bool IsQuiet => Schedule.IsQuiet;

    /// <summary>The algorithms whose agents are running.</summary>
    public IEnumerable<Algorithm> Algorithms => agentSets.Keys;

    public IEnumerable<Tree> Trees => agentSets.Values.SelectMany(agents => agents.Trees);

    /// <summary>What has been sent so far, for every type of every algorithm that has run.</summary>
    public IEnumerable<MessageCount> MessageCounts =>
        agentSets.Values.SelectMany(agents => agents.Counts).Concat(countsOfStopped);

    public long MessageTotal => MessageCounts.Sum(count => count.Messages);

    /// <summary>The cost of the routing tables used so far, which <see cref="MessageTotal"/> leaves out.</summary>
    public TableCost TableCost => Tables.Cost;

    public RoutingTables Routes { get; }

    internal RoutingTableUse Tables { get; }

    /// <summary>When an agent next has something to do.</summary>
    public TimeSpan? NextDue => Schedule.NextDue;

    internal Survey Survey { get; }

    internal Schedule Schedule { get; } = new();

    internal Registry<Branch> Branches { get; } = new();

    internal Random Random { get; }

    public IEnumerable<Agent> Agents => agentSets.Values.SelectMany(agents => agents.All);

    /// <summary>
    /// Starts an algorithm's agents ahead of its first use, which matters if they have periodic work.
    /// </summary>
    public void Start(Algorithm algorithm) => AgentsOf(algorithm);

    /// <summary>
    /// Stops an algorithm's agents and their timers, once its trees and connections are closed and the network is
    /// quiet. Using the algorithm again before then keeps them.
    /// </summary>
    public void Stop(Algorithm algorithm) => agentSets.GetValueOrDefault(algorithm)?.IsStopping = true;

    /// <summary>Whether an algorithm of this kind has a message under way, or a search's timer running.</summary>
    public bool IsSearching<TAlgorithm>()
        where TAlgorithm : Algorithm
    {
        foreach (var agents in agentSets.Values)
        {
            if (agents is { PendingEvents: > 0, Algorithm: TAlgorithm })
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>One switch's agent of an algorithm, which is started if need be.</summary>
    public Agent AgentAt(NodeId node, Algorithm algorithm) => AgentsOf(algorithm)[node];

    /// <summary>Starts a tree that holds only the feed's source.</summary>
    public Tree Open(Feed feed, MulticastAlgorithm algorithm)
    {
        var agents = AgentsOf(algorithm);
        var tree = new Tree(this, agents, feed);
        agents.Trees.Add(tree);
        ((MulticastAgent)agents[feed.Source]).Open(feed);
        return tree;
    }

    /// <summary>Starts a call that has no paths yet.</summary>
    public Connection Open(Call call, UnicastAlgorithm algorithm) =>
        new(this, AgentsOf(algorithm), call);

    /// <summary>Fails or repairs a link, in both directions, and tells the agents at its ends.</summary>
    public void SetLink(LinkId link, bool up)
    {
        if (Topology.IsUp(link) != up)
        {
            Topology.SetUp(link, up);
            Announce(link, up);
        }
    }

    /// <summary>Runs an action when the network's clock has moved on by the delay.</summary>
    public Alarm After(TimeSpan delay, Action action) => Schedule.SetTimer(null, TimerKind.Periodic, delay, action);

    /// <summary>Lets time pass until the network is quiet.</summary>
    public void Settle()
    {
        AnnounceRoutes();
        while (!IsQuiet)
        {
            Schedule.Step(TimeSpan.MaxValue, withRealTime: true);
        }

        CleanUpIfQuiet();
    }

    /// <summary>Lets time pass up to a moment.</summary>
    public void RunUntil(TimeSpan time)
    {
        AnnounceRoutes();
        while (Schedule.Step(time, withRealTime: true))
        {
        }

        Schedule.Now = time > Now ? time : Now;
        CleanUpIfQuiet();
    }

    /// <summary>Runs every search to its end, as if that took no time.</summary>
    public void Finish()
    {
        var now = Now;
        AnnounceRoutes();
        while (Schedule.Step(TimeSpan.MaxValue, withRealTime: false))
        {
        }

        Schedule.Now = now;
        CleanUpIfQuiet();
    }

    public NodeId AddNode(string name)
    {
        var node = Topology.AddNode(name);
        linksByNode.Add([]);
        foreach (var agents in agentSets.Values)
        {
            agents.All.Add(agents.Algorithm.CreateAgent(new Node(this, agents, node)));
            agents.All[^1].Start();
        }

        return node;
    }

    internal AgentSet AgentsOf(Algorithm algorithm)
    {
        if (!agentSets.TryGetValue(algorithm, out var agents))
        {
            agents = agentSets[algorithm] = new AgentSet(algorithm);
            agents.All.AddRange(
                Topology.Nodes.Select(id => algorithm.CreateAgent(new Node(this, agents, id))));
            agents.All.ForEach(agent => agent.Start());
        }

        agents.IsStopping = false;
        return agents;
    }

    internal Link LinkOf(LinkId id)
    {
        while (links.Count <= id.Index)
        {
            links.Add(new Link(Topology, new LinkId(links.Count)));
        }

        return links[id.Index];
    }

    internal ImmutableArray<Link> LinksAt(NodeId node) => linksByNode[node.Index];

    internal void Send(AgentSet agents, Link link, Message message)
    {
        if (link.IsUp)
        {
            agents.Count(message);
            Sent?.Invoke(new Transmission(Now, link.Owner, link.Neighbour, message));
            Pass(agents, link, message);
        }
    }

    internal void Pass(AgentSet agents, Link link, Message message)
    {
        if (link.IsUp)
        {
            Schedule.Carry(message, agents, LinkOf(link.Id.Reverse));
        }
    }

    internal void CallOutside(OutsideCall call)
    {
        CallingOutside?.Invoke(call);
        if (CallingOutside is null)
        {
            call.Run();
            call.Complete();
        }
    }

    internal void Report(Tree tree, NodeId changed) => BranchChanged?.Invoke(tree, changed);

    internal void Report(Outcome outcome) => Decided?.Invoke(outcome);

    internal void Report(Connection connection) => CallChanged?.Invoke(connection);

    private static IEnumerable<MessageCount> Sum(IEnumerable<MessageCount> counts) => counts
        .GroupBy(count => (count.Algorithm, count.Type))
        .Select(same => new MessageCount(
            same.Key.Algorithm, same.Key.Type, same.Sum(count => count.Messages), same.Sum(count => count.Bytes)));

    private void Announce(LinkId id, bool up)
    {
        Link[] ends = [LinkOf(id), LinkOf(id.Reverse)];
        foreach (var end in ends)
        {
            end.Failures += up ? 0 : 1;
            linksByNode[end.Owner.Index] = WorkingLinks(end.Owner);
        }

        AnnounceRoutes();
        foreach (var agents in agentSets.Values)
        {
            foreach (var end in ends)
            {
                var agent = agents[end.Owner];
                if (up)
                {
                    agent.LinkUp(end);
                }
                else
                {
                    agent.LinkDown(end);
                }
            }
        }
    }

    private void AnnounceRoutes()
    {
        if (announcedVersion != Topology.Version)
        {
            announcedVersion = Topology.Version;
            foreach (var agent in Agents)
            {
                agent.RoutesChanged();
            }
        }
    }

    private ImmutableArray<Link> WorkingLinks(NodeId node) => [.. Topology.Outgoing(node).ToArray().Select(LinkOf)];

    private void CleanUpIfQuiet()
    {
        if (IsQuiet)
        {
            foreach (var agents in agentSets.Values)
            {
                agents.RemoveClosedTrees();
                if (agents is { IsStopping: true, Trees.Count: 0, OpenConnections: 0 })
                {
                    agents.HasStopped = agentSets.Remove(agents.Algorithm);
                    countsOfStopped = [.. Sum(countsOfStopped.Concat(agents.Counts))];
                }
            }
        }
    }
}
