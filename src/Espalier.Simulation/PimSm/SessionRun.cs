using Espalier.Core;
using Espalier.Routing;
using Espalier.Routing.Pim;

namespace Espalier.Simulation;

/// <summary>
/// Runs one session of one group on the agents, and counts what they send. The viewers come and go at times that depend
/// only on the seed, so runs under different options differ by those options alone.
/// </summary>
public sealed class SessionRun
{
    public static readonly IpAddress Group = IpAddress.Parse("239.1.1.1");

    private readonly Network network;
    private readonly SessionPlan plan;
    private readonly PimSm options;
    private readonly Random random;
    private readonly (long[] Received, long Sent, long Bytes)[] counters;
    private readonly HashSet<Feed> packetDue = [];

    public SessionRun(Topology topology, SessionPlan plan, PimSm options, int seed)
    {
        (this.plan, this.options, random) = (plan, options, new Random(seed));
        network = new Network(topology, random.Next());
        counters = [.. PimMessage.Types.Select(_ => (new long[topology.NodeCount], 0L, 0L))];
        network.Sent += Count;
        network.Decided += outcome =>
        {
            Refused += outcome.Verdict == Verdict.Refused ? 1 : 0;
            if (outcome.Verdict == Verdict.Admitted)
            {
                JoinDelays.Add(outcome.SetupTime.TotalMilliseconds);
            }
        };
    }

    public Network Network => network;

    /// <summary>In ms, from each join to the first packet of each source.</summary>
    public List<double> JoinDelays { get; } = [];

    public int Refused { get; private set; }

    /// <summary>The counts, as the load model takes them. Like the paper's, the sizes leave out stream data.</summary>
    public ImmutableArray<MessageInputs> Counts =>
    [
        .. PimMessage.Types.Zip(counters, plan.CodeLengths.Under(options)).Select(type => new MessageInputs(
            type.First,
            type.Second.Received.Max(),
            type.Third,
            type.Second.Sent,
            (double)type.Second.Bytes / Math.Max(type.Second.Sent, 1))),
    ];

    public void Play(IEnumerable<NodeId> sources, CancellationToken stop)
    {
        network.Start(options);
        network.Settle();
        var trees = sources.Select((source, index) => network.Open(
            new Feed(source, plan.Rate, DelayBound.None)
            {
                Group = Group,
                Sender = IpAddress.FromV4(0xC000_0201 + (uint)index),
            },
            options)).ToList();
        foreach (var router in network.Topology.Nodes)
        {
            SendHelloAfter(plan.ExtraHello * random.NextDouble(), router);
            Watch(trees, router, new Random(random.Next()), watches: random.Next(2) == 0);
        }

        while (network.Now < plan.Duration)
        {
            stop.ThrowIfCancellationRequested();
            network.RunUntil(new TimeSpan(Math.Min(network.Now.Ticks + TimeSpan.TicksPerMinute, plan.Duration.Ticks)));
        }
    }

    private void After(TimeSpan delay, Action action) => network.After(delay, action);

    private void SendHelloAfter(TimeSpan delay, NodeId router) => After(delay, () =>
    {
        options.SendHello(network, router);
        SendHelloAfter(plan.ExtraHello, router);
    });

    private void Watch(List<Tree> trees, NodeId router, Random own, bool watches)
    {
        trees.ForEach(watches ? tree => tree.Join(router) : tree => tree.Leave(router));
        After(plan.MembershipChange * own.NextExponential(), () => Watch(trees, router, own, !watches));
    }

    private void Count(Transmission sent)
    {
        ref var counter = ref counters[PimMessage.Types.IndexOf(sent.Message.Type)];
        counter.Sent++;
        counter.Bytes += sent.Message.Bytes - ((sent.Message as Register)?.PacketBytes ?? 0);
        counter.Received[sent.To.Index] += sent.Message is UnicastPimMessage routed && routed.To.Id != sent.To ? 0 : 1;

        // The stream's packets matter only while they are registered, so each Register schedules the next packet.
        if (sent.Message is Register { IsNull: false, Feed: var feed } && sent.From == feed.Source
            && packetDue.Add(feed))
        {
            After(plan.PacketInterval, () =>
            {
                packetDue.Remove(feed);
                network.Trees.Single(tree => tree.Feed == feed).Offer(plan.PacketBytes);
            });
        }
    }
}
