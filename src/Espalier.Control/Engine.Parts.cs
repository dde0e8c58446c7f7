using Espalier.Control.Agents;
using Espalier.Control.Bridging;
using Espalier.Control.Dispatch;
using Espalier.Control.Impact;
using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Monitoring;
using Espalier.Control.Pipeline;
using Espalier.Control.Planning;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Detours;
using Espalier.Control.Planning.Draining;
using Espalier.Control.Planning.Routers;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Primitives;
using Espalier.Control.Protection;
using Espalier.Control.Queries;
using Espalier.Control.Restart;
using Espalier.Control.Rollout;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control;

// The engine's parts, from the lowest layer up.
internal sealed partial class Engine
{
    private readonly Timers timers = new();
    private readonly ActiveConfiguration settings = new();
    private readonly Outbox outbox = new();
    private readonly PlanChanges changes = new();
    private readonly EventReporter events;
    private readonly AgentRunner agents;
    private readonly LedgerMonitor ledgerMonitor;
    private readonly Sessions sessions;
    private readonly Fabric fabric;
    private readonly UnusedSettings unusedSettings;
    private readonly DrainedLinks drained;
    private readonly Absences absences;
    private readonly LinkDiscovery discovery;
    private readonly GuardedPorts guarded;
    private readonly UnreservedMeters unreserved;
    private readonly HostTable hosts;
    private readonly UnicastRelay unicast;
    private readonly PortInstaller portInstaller;
    private readonly GroupTable groups;
    private readonly Segments segments;
    private readonly RouterPorts routers;
    private readonly LinkBeacons linkBeacons;
    private readonly Querier querier;
    private readonly VlanDiscovery vlans;
    private readonly LeavePolicy leaves;
    private readonly MembershipTracker membership;
    private readonly RollCalls rollCalls;
    private readonly UpstreamReporter upstream;
    private readonly LinkScopeGroups linkScope;
    private readonly IgmpReceiver igmp;
    private readonly PimSnooping pim;
    private readonly BypassInstaller bypasses;
    private readonly DetourTable detours;
    private readonly SubscriptionStatus status;
    private readonly DelayBounds bounds;
    private readonly BurstLimits burstLimits;
    private readonly ChannelCaps caps;
    private readonly InterfaceStateMachine interfaces;
    private readonly LinkWaiters waiters;
    private readonly RetryQueue retries;
    private readonly AdmissionControl admission;
    private readonly SenderGrants grants;
    private readonly Senders senders;
    private readonly Readmission readmission;
    private readonly Pins pins;
    private readonly StreamProtection protection;
    private readonly StreamDiversity diversity;
    private readonly BackgroundRefining refining;
    private readonly UplinkHolds holds;
    private readonly Registration registration;
    private readonly UpstreamWishes wishes;
    private readonly RouterTraffic routerTraffic;
    private readonly AddressResolver addresses;
    private readonly PathProtection pathProtection;
    private readonly Reservations reservations;
    private readonly Drains drains;
    private readonly BridgingRollout bridgingRollout;
    private readonly StreamRollout rollout;
    private readonly PathRollout paths;
    private readonly PacketRelay relay;
    private readonly TunnelRelay tunnels;
    private readonly QueuePublisher queues;
    private readonly LinkLosses losses;
    private readonly AirWatch air;
    private readonly Interruptions interruptions;
    private readonly WarmRestart restart;
    private readonly StatisticsPoller statistics;
    private readonly MessageDispatcher dispatcher;
    private readonly RememberedLinks remembered;

    /// <param name="probeKey">The secret that signs discovery's probes.</param>
    public Engine(Configuration configuration, IEngineListener listener, int seed, byte[] probeKey)
    {
        var network = Network = new Network(new Graph(), seed);
        var ids = new MeterIds();
        events = new EventReporter(listener);
        agents = new AgentRunner(network, timers, settings);
        ledgerMonitor = new LedgerMonitor(network.Ledger);
        sessions = new Sessions(timers, events, settings, outbox, BaseRule.Discovery);

        // Topology
        fabric = new Fabric(network, timers, events);
        unusedSettings = new UnusedSettings(timers, events, settings, fabric);
        drained = new DrainedLinks(settings, fabric);
        absences = new Absences(network.Ledger, timers, events, fabric);
        var limits = new PortLimits(events);
        var discards = new DiscardLog(timers);
        discovery = new LinkDiscovery(network, timers, events, fabric, probeKey);

        // Bridging
        var spanningTree = new SpanningTree(network.Topology, fabric);
        guarded = new GuardedPorts(network, timers);
        unreserved = new UnreservedMeters(timers, events, fabric);
        hosts = new HostTable(network, timers, events, settings, fabric, limits);
        unicast = new UnicastRelay(timers, fabric, hosts, guarded);
        portInstaller = new PortInstaller(network, timers, settings, fabric, spanningTree, guarded);

        // Line-up and membership
        var channels = new ChannelTable(events, settings);
        groups = new GroupTable(channels);
        var solicited = new SolicitedNodes();
        segments = new Segments(timers, settings, fabric, limits);
        routers = new RouterPorts(timers, events, settings, fabric, segments);
        var beacon = new RouterBeacon(timers, settings, routers);
        linkBeacons = new LinkBeacons(timers, fabric, beacon);
        querier = new Querier(timers, settings, segments, routers, beacon);
        vlans = new VlanDiscovery(timers, settings, fabric, segments, querier);
        leaves = new LeavePolicy(timers, settings, limits, querier, HasOtherHost);
        var mapping = new SsmMapping(channels, querier);
        var membershipLimits = new MembershipLimits(settings, limits, groups);
        membership = new MembershipTracker(timers, channels, membershipLimits, groups, querier, leaves, mapping);
        rollCalls = new RollCalls(timers, groups, querier, leaves, membership);
        upstream = new UpstreamReporter(timers, settings, groups, routers);
        linkScope = new LinkScopeGroups(timers, querier, routers, upstream);
        igmp = new IgmpReceiver(
            timers, settings, limits, discards, segments, solicited, linkScope, querier, beacon, routers, upstream,
            leaves, membership);
        pim = new PimSnooping(timers, settings, discards, segments, groups, routers, membership);
        segments.StartSweeping(segment => routers.Contains(segment) || groups.SubscriptionsOf(segment).Any());
        routers.StartExpiry();
        linkScope.StartExpiry();
        linkBeacons.Start();
        membership.StartExpiry(fabric);

        // Protection
        bypasses = new BypassInstaller(network, timers, fabric);
        detours = new DetourTable(network, bypasses);
        var detourAdvice = new DetourAdvice(network, fabric, detours);

        // Planning of streams
        var streams = Streams = new StreamTable();
        status = new SubscriptionStatus(events, channels, streams);
        var pruneDelay = new PruneDelay(network.Ledger, timers, settings);
        var latencies = new Latencies(network, fabric);
        bounds = new DelayBounds(network, fabric, channels, latencies);
        burstLimits = new BurstLimits(network.Ledger, fabric, guarded, latencies);
        caps = new ChannelCaps(settings, groups, streams);
        interfaces = new InterfaceStateMachine(network, changes, status, pruneDelay, bounds, caps);
        var lastResort = new LastResort(network, drained, interfaces, bounds);
        var bottlenecks = new Bottlenecks(network, detours, interfaces);
        var classifier = new RefusalClassifier(fabric, absences, drained, interfaces, bottlenecks, bounds, caps);
        var preemption = new Preemption(network, detours, channels, interfaces, bounds);
        waiters = new LinkWaiters(bottlenecks);
        retries = new RetryQueue(
            timers, settings, agents, ledgerMonitor, interfaces, classifier, preemption, pruneDelay, bottlenecks,
            lastResort, waiters);
        admission = new AdmissionControl(
            agents, membership, streams, interfaces, status, classifier, bounds, pruneDelay, preemption, lastResort,
            retries);
        var lifecycle = new StreamLifecycle(
            network, timers, ids, groups, routers, channels, streams, interfaces, changes, admission);
        grants = new SenderGrants(timers, agents, streams, lifecycle, retries);
        var failover = new Failover(network, timers, routers, streams);
        senders = new Senders(
            timers, events, settings, limits, routers, channels, streams, lifecycle, admission, grants, failover);
        readmission = new Readmission(
            network, events, agents, detours, groups, channels, streams, lifecycle, interfaces, bounds, admission,
            retries, caps);
        pins = new Pins(fabric, channels, groups, segments, membership, streams);
        var partners = new DiversePartners(groups, streams);
        protection =
            new StreamProtection(network, timers, agents, detours, changes, latencies, bounds, interfaces);
        diversity = new StreamDiversity(network, timers, events, partners, interfaces, changes, bounds);
        refining = new BackgroundRefining(
            network, timers, events, settings, agents, streams, changes, admission, bounds, diversity, drained);

        // The same, from and to routers
        var room = new UplinkRoom(network);
        holds = new UplinkHolds(network.Ledger, timers, routers, upstream, streams);
        registration = new Registration(groups, routers, membership, streams);
        var awaited = new AwaitedStreams(fabric, routers, streams, senders, room);
        wishes = new UpstreamWishes(network.Ledger, timers, routers, upstream, streams, interfaces, room, holds);
        routerTraffic = new RouterTraffic(
            timers, channels, groups, routers, membership, upstream, admission, awaited, registration,
            new DownstreamQueriers(groups, routers, beacon, querier, streams), wishes);
        routerTraffic.StartReviews();

        // Planning of reservations
        var table = new ReservationTable();
        addresses = new AddressResolver(timers, settings, fabric, hosts, table);
        var placement = new Placement(network, settings, drained, pruneDelay.PruneInTheWayOf);
        var meters = new PathMeters(timers, events, ids);
        pathProtection = new PathProtection(network, timers, detours, addresses);
        var reporter = new ReservationReporter(
            events, fabric, table, addresses, placement, new RefusalDiagnosis(network, placement), detourAdvice);
        reservations =
            new Reservations(network, timers, agents, table, addresses, placement, pathProtection, meters, reporter);
        drains = new Drains(network, timers, events, agents, drained, detours, streams, changes, bounds, table);

        // Roll-out
        bridgingRollout = new BridgingRollout(timers, fabric, hosts, spanningTree, portInstaller);
        var compiler = new StreamCompiler(settings, fabric, guarded, bypasses);
        rollout = new StreamRollout(timers, events, fabric, changes, protection, compiler);
        paths = new PathRollout(timers, reservations, new PathCompiler(fabric, bypasses));
        relay = new PacketRelay(timers, discovery.Delays, guarded, channels, rollout);
        tunnels = new TunnelRelay(agents, fabric);
        queues = new QueuePublisher(network, timers, events, agents, fabric, admission);

        // Monitoring
        losses = new LinkLosses(network.Ledger, timers, events);
        new LossyLinks(timers, events, settings, losses, drained).Start();
        air = new AirWatch(timers, events, streams);
        interruptions = new Interruptions(network, timers, events, fabric);

        // Restart, dispatch and queries
        var bridging = new BridgingAdoption(fabric, spanningTree, hosts, portInstaller, unreserved);
        var adoption = new StreamAdoption(
            timers, fabric, discovery.Delays, segments, groups, querier, membership, senders, protection, routers,
            interfaces, admission);
        restart = new WarmRestart(
            timers, events, settings, agents, fabric, discovery.Delays, streams, admission, bridging, bypasses,
            new ReservationAdoption(table, addresses, placement, meters, reservations), adoption);
        statistics =
            new StatisticsPoller(timers, unreserved, streams, senders, meters, new FlowCounts(timers), losses, air);
        var packetIns = new PacketInDispatcher(
            discards, discovery, hosts, unicast, segments, querier, igmp, pim, streams, senders, relay, tunnels,
            addresses);
        dispatcher = new MessageDispatcher(
            events, sessions, fabric, discovery, hosts, streams, senders, packetIns, statistics);
        var discarded = new DiscardQuery(timers, fabric, discards);
        var advice = new LossAdvice(timers, fabric, unreserved, losses);
        var routerQueries = new RouterQueries(timers, groups, routers, upstream, streams);
        var exposure = new Exposure(network, fabric, partners, detourAdvice);
        var delays = new DelayAdvice(network, guarded, latencies, bounds);
        remembered = new RememberedLinks(network, timers, fabric);
        Inspect = new Inspector(
            new FabricQueries(network, timers, fabric, guarded, unreserved, detours, losses, drained),
            remembered,
            new MulticastQueries(
                fabric, groups, channels, streams, status, admission, rollout, delays, exposure, losses),
            routerQueries,
            new Why(network, advice, delays, fabric, solicited, groups, channels, streams, status, admission, discarded,
                routerQueries, exposure, caps),
            new Places(network, fabric, groups, solicited, status),
            reservations,
            new CounterQuery(network, fabric, limits, discards, status, packetIns, dispatcher),
            new StateCopier(network, fabric, streams, interfaces, latencies, partners, table),
            new DrainQuery(network, fabric, drained, drains, bounds, streams, table, paths, bridgingRollout));

        FollowSessions();
        FollowTopology();
        FollowMembership();
        FollowPlanning();
        FollowProtectionAndRollout();
        Configure(configuration);
    }

    internal Network Network { get; }

    internal StreamTable Streams { get; }

    private bool HasOtherHost(Station than) =>
        hosts.CountAt(than.Port, than.Vlan) > (hosts.Find(than.Mac, than.Vlan)?.Port == than.Port ? 1 : 0);
}
