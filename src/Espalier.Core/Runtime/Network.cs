namespace Espalier.Core;

/// <summary>
/// The agents' runtime. It carries their messages in the order that the links' delays give, on a virtual clock. The
/// same calls and seed always give the same run. It belongs to one thread.
/// </summary>
public sealed class Network
{
    private readonly Dictionary<Algorithm, Population> populations = [];
    private readonly List<Link> links = [];
    private readonly List<ImmutableArray<Link>> linksByNode = [];
    private int announcedVersion;

    /// <summary>Runs on a topology that from now on is changed only through this network.</summary>
    public Network(Topology topology, int seed)
        : this(topology, seed, new RoutingTables(topology))
    {
    }

    /// <param name="routes">Tables to share with other networks on the same topology and thread.</param>
    internal Network(Topology topology, int seed, RoutingTables routes)
    {
        if (routes.Topology != topology)
        {
            throw new ArgumentException("Those tables belong to another topology.", nameof(routes));
        }

        Topology = topology;
        announcedVersion = topology.Version;
        Ledger = new Ledger(topology);
        Routes = routes;
        Tables = new TableDesk(Routes);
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

    public Topology Topology { get; }

    public Ledger Ledger { get; }

    public TimeSpan Now => Schedule.Now;

    /// <summary>Whether no message is under way, and no search is waiting for a timer.</summary>
    public bool IsQuiet => Schedule.IsQuiet;

    public IEnumerable<Tree> Trees => populations.Values.SelectMany(population => population.Trees);

    /// <summary>What has been sent so far, for every type of every algorithm in use.</summary>
    public IEnumerable<MessageCount> MessageCounts => populations.Values.SelectMany(population => population.Counts);

    public long MessageTotal => MessageCounts.Sum(count => count.Messages);

    /// <summary>The cost of the routing tables used so far, which <see cref="MessageTotal"/> leaves out.</summary>
    internal TableCost TableCost => Tables.Cost;

    internal RoutingTables Routes { get; }

    internal TableDesk Tables { get; }

    internal Schedule Schedule { get; } = new();

    internal Random Random { get; }

    internal IEnumerable<Agent> Agents => populations.Values.SelectMany(population => population.Agents);

    /// <summary>Told of every switch whose parent or children in a tree may have changed.</summary>
    internal Action<Tree, NodeId>? BranchChanged { get; set; }

    /// <summary>
    /// Starts an algorithm's agents ahead of its first use, which matters if they have periodic work.
    /// </summary>
    public void Start(Algorithm algorithm) => PopulationOf(algorithm);

    /// <summary>Starts a tree that holds only the feed's source.</summary>
    public Tree Open(Feed feed, MulticastAlgorithm algorithm)
    {
        var population = PopulationOf(algorithm);
        var tree = new Tree(this, population, feed);
        population.Trees.Add(tree);
        ((MulticastAgent)population.Agents[feed.Source.Index]).Open(feed);
        return tree;
    }

    /// <summary>Starts a call that has no paths yet.</summary>
    public Connection Open(Call call, UnicastAlgorithm algorithm) =>
        new(this, (CallAgent)PopulationOf(algorithm).Agents[call.Source.Index], call);

    /// <summary>Fails or repairs a link, in both directions, and tells the agents at its ends.</summary>
    public void SetLink(LinkId link, bool up)
    {
        if (Topology.IsUp(link) != up)
        {
            Topology.SetUp(link, up);
            Announce(link, up);
        }
    }

    /// <summary>Lets time pass until the network is quiet.</summary>
    public void Settle()
    {
        AnnounceRoutes();
        while (!IsQuiet)
        {
            Schedule.Step(TimeSpan.MaxValue, withPeriodic: true);
        }

        Sweep();
    }

    /// <summary>Lets time pass up to a moment.</summary>
    public void RunUntil(TimeSpan time)
    {
        AnnounceRoutes();
        while (Schedule.Step(time, withPeriodic: true))
        {
        }

        Schedule.Now = time > Now ? time : Now;
        Sweep();
    }

    /// <summary>Runs every search to its end, as if that took no time.</summary>
    internal void Finish()
    {
        var now = Now;
        AnnounceRoutes();
        while (Schedule.Step(TimeSpan.MaxValue, withPeriodic: false))
        {
        }

        Schedule.Now = now;
        Sweep();
    }

    internal NodeId AddNode(string name)
    {
        var node = Topology.AddNode(name);
        linksByNode.Add([]);
        foreach (var population in populations.Values)
        {
            population.Agents.Add(population.Algorithm.CreateAgent(new Node(this, population, node)));
            population.Agents[^1].Start();
        }

        return node;
    }

    internal Population PopulationOf(Algorithm algorithm)
    {
        if (!populations.TryGetValue(algorithm, out var population))
        {
            population = populations[algorithm] = new Population(algorithm);
            population.Agents.AddRange(
                Topology.Nodes.Select(id => algorithm.CreateAgent(new Node(this, population, id))));
            population.Agents.ForEach(agent => agent.Start());
        }

        return population;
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

    internal void Send(Population population, Link link, Message message)
    {
        if (link.IsUp)
        {
            population.Count(message);
            Sent?.Invoke(new Transmission(Now, link.Owner, link.Neighbour, message));
            Pass(population, link, message);
        }
    }

    internal void Pass(Population population, Link link, Message message)
    {
        if (link.IsUp)
        {
            Schedule.Carry(message, population.Agents[link.Neighbour.Index], LinkOf(link.Id.Reverse));
        }
    }

    internal void Report(Outcome outcome) => Decided?.Invoke(outcome);

    internal void Report(Connection connection) => CallChanged?.Invoke(connection);

    private void Announce(LinkId id, bool up)
    {
        Link[] ends = [LinkOf(id), LinkOf(id.Reverse)];
        foreach (var end in ends)
        {
            end.Failures += up ? 0 : 1;
            linksByNode[end.Owner.Index] = WorkingLinks(end.Owner);
        }

        AnnounceRoutes();
        foreach (var population in populations.Values)
        {
            foreach (var end in ends)
            {
                var agent = population.Agents[end.Owner.Index];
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

    private void Sweep()
    {
        if (IsQuiet)
        {
            foreach (var population in populations.Values)
            {
                population.Sweep();
            }
        }
    }
}
