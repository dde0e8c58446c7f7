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
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Settings;

namespace Espalier.Control;

// The engine's parts, from the lowest layer up, and the events by which each layer tells those above it.
internal sealed partial class Engine
{
    private readonly Timers timers = new();
    private readonly ActiveConfiguration settings = new();
    private readonly Outbox outbox = new();
    private readonly EventReporter events;
    private readonly AgentRunner agents;
    private readonly LedgerMonitor ledgerMonitor;
    private readonly Sessions sessions;
    private readonly Fabric fabric;
    private readonly UnusedSettings unusedSettings;
    private readonly DrainedLinks drained;
    private readonly HostTable hosts;
    private readonly PortInstaller portInstaller;
    private readonly Segments segments;
    private readonly Querier querier;
    private readonly MembershipTracker membership;
    private readonly RouterPorts routers;
    private readonly RouterTraffic routerTraffic;
    private readonly PlanChanges changes = new();
    private readonly StreamRollout rollout;
    private readonly PathRollout paths;
    private readonly AdmissionControl admission;
    private readonly BurstLimits burstLimits;
    private readonly BypassInstaller bypasses;
    private readonly StreamProtection protection;
    private readonly StreamDiversity diversity;
    private readonly PacketRelay relay;
    private readonly TunnelRelay tunnels;
    private readonly SenderGrants grants;
    private readonly Readmission readmission;
    private readonly BackgroundRefining refining;
    private readonly Reservations reservations;
    private readonly Pins pins;
    private readonly Drains drains;
    private readonly BridgingRollout bridgingRollout;
    private readonly QueuePublisher queues;
    private readonly WarmRestart restart;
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
        var absences = new Absences(network.Ledger, timers, events, fabric);
        var limits = new PortLimits(events);
        var discards = new DiscardLog(timers);
        var discovery = new LinkDiscovery(network, timers, events, fabric, probeKey);

        // Bridging
        var spanningTree = new SpanningTree(network.Topology, fabric);
        var guarded = new GuardedPorts(network, timers);
        var unreserved = new UnreservedMeters(timers, events, fabric);
        hosts = new HostTable(network, timers, events, settings, fabric, limits);
        var unicast = new UnicastRelay(timers, fabric, hosts, guarded);
        portInstaller = new PortInstaller(network, timers, settings, fabric, spanningTree, guarded);

        // Line-up and membership
        var channels = new ChannelTable(events, settings);
        var groups = new GroupTable(channels);
        var solicited = new SolicitedNodes();
        segments = new Segments(timers, settings, fabric, limits);
        routers = new RouterPorts(timers, events, settings, fabric, segments);
        var beacon = new RouterBeacon(timers, settings, routers);
        var linkBeacons = new LinkBeacons(timers, fabric, beacon);
        querier = new Querier(timers, settings, segments, routers, beacon);
        var vlans = new VlanDiscovery(timers, settings, fabric, segments, querier);
        var leaves = new LeavePolicy(timers, settings, limits, querier, HasOtherHost);
        var mapping = new SsmMapping(channels, querier);
        var membershipLimits = new MembershipLimits(settings, limits, groups);
        membership = new MembershipTracker(timers, channels, membershipLimits, groups, querier, leaves, mapping);
        var rollCalls = new RollCalls(timers, groups, querier, leaves, membership);
        var upstream = new UpstreamReporter(timers, settings, groups, routers);
        var linkScope = new LinkScopeGroups(timers, querier, routers, upstream);
        var igmp = new IgmpReceiver(
            timers, settings, limits, discards, segments, solicited, linkScope, querier, beacon, routers, upstream,
            leaves, membership);
        var pim = new PimSnooping(timers, settings, discards, segments, groups, routers, membership);
        segments.StartSweeping(segment => routers.Contains(segment) || groups.SubscriptionsOf(segment).Any());
        routers.StartExpiry();
        linkScope.StartExpiry();
        linkBeacons.Start();
        membership.StartExpiry(fabric);

        // Protection
        bypasses = new BypassInstaller(network, timers, fabric);
        var detours = new DetourTable(network, bypasses);
        var detourAdvice = new DetourAdvice(network, fabric, detours);

        // Planning of streams
        var streams = Streams = new StreamTable();
        var status = new SubscriptionStatus(events, channels, streams);
        var pruneDelay = new PruneDelay(network.Ledger, timers, settings);
        var latencies = new Latencies(network, fabric);
        var bounds = new DelayBounds(network, fabric, channels, latencies);
        burstLimits = new BurstLimits(network.Ledger, fabric, guarded, latencies);
        var caps = new ChannelCaps(settings, groups, streams);
        var interfaces = new InterfaceStateMachine(network, changes, status, pruneDelay, bounds, caps);
        var lastResort = new LastResort(network, drained, interfaces, bounds);
        var bottlenecks = new Bottlenecks(network, detours, interfaces);
        var classifier = new RefusalClassifier(fabric, absences, drained, interfaces, bottlenecks, bounds, caps);
        var preemption = new Preemption(network, detours, channels, interfaces, bounds);
        var waiters = new LinkWaiters(bottlenecks);
        var retries = new RetryQueue(
            timers, settings, agents, ledgerMonitor, interfaces, classifier, preemption, pruneDelay, bottlenecks,
            lastResort, waiters);
        admission = new AdmissionControl(
            agents, membership, streams, interfaces, status, classifier, bounds, pruneDelay, preemption, lastResort,
            retries);
        var lifecycle = new StreamLifecycle(
            network, timers, ids, groups, routers, channels, streams, interfaces, changes, admission);
        grants = new SenderGrants(timers, agents, streams, lifecycle, retries);
        var failover = new Failover(network, timers, routers, streams);
        var senders = new Senders(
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
            network, timers, events, settings, agents, streams, changes, admission, bounds, diversity);

        // The same, from and to routers
        var room = new UplinkRoom(network);
        var holds = new UplinkHolds(network.Ledger, timers, routers, upstream, streams);
        var registration = new Registration(groups, routers, membership, streams);
        var awaited = new AwaitedStreams(fabric, routers, streams, senders, room);
        var wishes = new UpstreamWishes(network.Ledger, timers, routers, upstream, streams, interfaces, room, holds);
        routerTraffic = new RouterTraffic(
            timers, channels, groups, routers, membership, upstream, admission, awaited, registration,
            new DownstreamQueriers(groups, routers, beacon, querier, streams), wishes);
        routerTraffic.StartReviews();

        // Planning of reservations
        var table = new ReservationTable();
        var addresses = new AddressResolver(timers, settings, fabric, hosts, table);
        var placement = new Placement(network, settings, drained, pruneDelay.PruneInTheWayOf);
        var meters = new PathMeters(timers, events, ids);
        var pathProtection = new PathProtection(network, timers, detours, addresses);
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
        var losses = new LinkLosses(network.Ledger, timers, events);
        new LossyLinks(timers, events, settings, losses, drained).Start();
        var air = new AirWatch(timers, events, streams);

        // Restart, dispatch and queries
        var bridging = new BridgingAdoption(fabric, spanningTree, hosts, portInstaller, unreserved);
        var adoption = new StreamAdoption(
            timers, fabric, discovery.Delays, segments, groups, querier, membership, senders, protection, routers,
            interfaces, admission);
        restart = new WarmRestart(
            timers, events, settings, agents, fabric, discovery.Delays, streams, admission, bridging, bypasses,
            new ReservationAdoption(table, addresses, placement, meters, reservations), adoption);
        var statistics =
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

        // Events. The handlers of each run from the lowest layer up.
        void RetryProtection()
        {
            protection.Retry();
            diversity.Retry();
            pathProtection.Retry();
        }

        void ReviewDetours()
        {
            protection.Review();
            reservations.ReviewDetours();
        }

        drained.Changed += drains.OnDrainedChanged;
        drains.RoutesChanged += () =>
        {
            bridgingRollout.OnRoutesChanged();
            portInstaller.MarkAllDirty();
        };
        drains.Changed += () =>
        {
            retries.Schedule();
            reservations.MarkDirty();
            RetryProtection();
        };
        drains.PathMoved += reservations.OnMoved;
        streams.Counted += (stream, _) => drains.OnOpened(stream);
        streams.Changed += pins.OnStreamsChanged;
        network.BranchChanged += changes.OnBranchChanged;
        guarded.Changed += port => rollout.OnGuardChanged(port, network.Ledger);
        protection.SwitchedOver += rollout.OnSwitchedOver;
        protection.Repaired += rollout.OnRepaired;
        reservations.Planned += paths.OnPlanned;
        senders.Started += relay.OnOpened;
        senders.Started += air.Review;
        streams.Changed += air.OnStreamsChanged;
        senders.ServiceDropped += (at, bytes) => unreserved.Count(at, TrafficClass.Service, bytes);
        streams.CountersWanted += StatisticsPoller.Poll;
        rollout.TunnelBypassed += tunnels.OnBypassed;
        network.BranchChanged +=
            new CentralMoves(timers, events, agents, changes, admission, interfaces, bounds, diversity).OnBranchChanged;
        statistics.PortCounted += new LinkLoads(network.Survey, timers, losses).OnCounted;
        network.Decided += admission.OnDecided;
        network.Decided += outcome => diversity.OnDecided(outcome.Tree.Feed);
        retries.FoundNoRoom += oif => diversity.OnDecided(oif.Stream.Feed);
        detours.Changed += (route, detour) =>
        {
            bypasses.OnChanged(route, detour);
            protection.OnDetourChanged(route, detour);
            pathProtection.OnDetourChanged(route);
        };
        bypasses.SwitchesChanged += ReviewDetours;
        protection.LeftDetour += retries.Schedule;
        pathProtection.Due += reservations.MarkDirty;
        fabric.BecameLive += port =>
        {
            discovery.Probe(port);
            RetryProtection();
        };
        network.CallingOutside += call => CallingOutside?.Invoke(call);
        ledgerMonitor.Changed += (link, difference) =>
        {
            guarded.OnReservedChanged(link, difference);
            portInstaller.OnReservedChanged(link, difference);
            if (difference < Rate.Zero)
            {
                retries.OnFreed(link);
                reservations.OnFreed();
                RetryProtection();
            }
        };
        ledgerMonitor.Touched += ReviewQueueing;
        guarded.BurstsChanged += port => portInstaller.MarkDirty(port.Switch);
        fabric.Described += queues.OnDescribed;
        fabric.Reported += unreserved.OnReport;
        fabric.Reported += queues.MarkDirty;
        fabric.QueueingChanged += port =>
        {
            portInstaller.MarkDirty(port.Switch);
            burstLimits.OnChanged(port.Outward);
            retries.Schedule();
            queues.MarkDirty(port);
        };
        outbox.Rejected += (datapath, key) => OnRejected(fabric[datapath], key);
        sessions.Added += fabric.Add;
        sessions.Ready += (datapath, ports, isNew) =>
        {
            discovery.Watch(fabric[datapath]);
            absences.OnBack(fabric[datapath]);
            pins.MarkAllDirty();
            OnReady(fabric[datapath], ports, isNew);
        };
        sessions.PollDue += datapath => statistics.Poll(fabric[datapath]);
        sessions.WentAway += datapath =>
        {
            admission.OnAway(fabric[datapath].Node);
            absences.OnAway(fabric[datapath]);
        };
        absences.Thawed += () =>
        {
            retries.Schedule();
            reservations.OnFreed();
            RetryProtection();
        };
        querier.Queried += new Reminders(timers, groups, querier).OnQueried;
        querier.AskedAgain += rollCalls.OnAskedAgain;
        retries.FoundNoRoom += oif => rollCalls.OnRefused(
            oif.Subscription, () =>
                oif.State != InterfaceState.Ended
                && !(network.Ledger.Fits(oif.Port.Access, oif.Stream.Feed) && caps.Admits(oif)));
        fabric.RoleChanged += new HostPortEvents(events).OnRoleChanged;
        fabric.RoleChanged += port =>
        {
            discovery.OnRoleChanged(port);
            hosts.OnRoleChanged(port);
            portInstaller.MarkDirty(port.Switch);
            segments.Reset(port);
            vlans.OnPortChanged(port);
            igmp.OnRoleChanged(port);
            senders.OnPortChanged(port, "its port is down");
            routerTraffic.OnPortChanged();
            addresses.OnPortChanged(port);
            queues.MarkDirty(port);
            if (port.Role == PortRole.Host)
            {
                HostPortOpened?.Invoke(port.Address);
            }
        };
        fabric.VlansChanged += port =>
        {
            hosts.OnVlansChanged(port);
            portInstaller.MarkDirty(port.Switch);
            addresses.OnPortChanged(port);
            segments.Reset(port);
            vlans.OnPortChanged(port);
            senders.OnPortChanged(port, "its port has other VLANs now");
            routerTraffic.OnPortChanged();
            HostPortOpened?.Invoke(port.Address);
        };
        segments.Opened += segment =>
        {
            routers.OnOpened(segment);
            querier.OnOpened(segment);
            leaves.OnOpened(segment);
        };
        segments.Closed += segment =>
        {
            membership.OnClosed(segment);
            routers.OnClosed(segment);
        };
        fabric.LinkChanged += linkBeacons.OnLinkChanged;
        fabric.LinkChanged += link =>
        {
            if (!link.IsUp)
            {
                IsRepairDue = true;
                detours.Fail(link.Id).ForEach(protection.OnSwitchedOver);
            }

            drained.Update();
            RetryProtection();
            hosts.OnLinkChanged();
            portInstaller.MarkDirty(link.Id);
            retries.Schedule();
            reservations.MarkDirty();
            queues.MarkDirty(link.A);
            queues.MarkDirty(link.B);
        };
        fabric.FiguresChanged += (link, before) =>
        {
            hosts.OnFiguresChanged(link, before);
            portInstaller.OnFiguresChanged(link, before);
            retries.Schedule();
            readmission.OnFiguresChanged(link, before);
            RetryProtection();
            if ((before.Delay, before.Capacity) != (network.Topology[link].Delay, network.Topology[link].Capacity))
            {
                ReviewDetours();
            }

            reservations.MarkDirty();
            ReviewQueueing(link);
            ReviewQueueing(link.Reverse);
        };
        discovery.Loops.Broken += hosts.OnLoopBroken;
        hosts.SeenElsewhere += discovery.Loops.Suspect;
        hosts.Located += unicast.OnHostLocated;
        hosts.Located += host => discovery.OnHostLocated(host.Port);
        hosts.Located += host => segments.OnHostSeen(host.Port, host.Vlan);
        routers.Changed += port =>
        {
            upstream.OnRouterChanged(port);
            linkScope.OnRouterChanged(port);
            routerTraffic.OnRoutersChanged();
        };
        routers.DomainFound += querier.OnDomainFound;
        routers.PimRoutersChanged += routerTraffic.OnRoutersChanged;
        pim.SourceSignalled += registration.OnSourceSignalled;
        streams.Counted += (stream, change) => vlans.CountStream(stream.Key.Group.Lan, change);
        streams.Changed += group => linkBeacons.OnStreamsChanged(group.Key.Lan);
        streams.Changed += routerTraffic.OnStreamsChanged;
        streams.Changed += group => Array.ForEach(streams.Of(group), queues.MarkDirty);
        status.Changed += routerTraffic.OnViewersChanged;
        wishes.Due += routerTraffic.OnViewersChanged;
        rollout.Confirmed += stream => routerTraffic.OnViewersChanged(stream.Group);
        var interruptions = new Interruptions(network, timers, events, fabric);
        fabric.LinkChanged += remembered.OnLinkChanged;
        fabric.LinkFailing += interruptions.OnLinkFailing;
        rollout.Confirmed += interruptions.OnConfirmed;
        interfaces.StoppedWaiting += waiters.Remove;
        interfaces.Adding += holds.Release;
        interfaces.Evicted += retries.OnEvicted;
        interfaces.Ended += holds.OnEnded;
        hosts.Located += addresses.OnHostLocated;
        addresses.Changed += reservations.MarkDirty;

        Configure(configuration);
    }

    internal Network Network { get; }

    internal StreamTable Streams { get; }

    private void ReviewQueueing(LinkId link)
    {
        burstLimits.OnChanged(link);
        queues.MarkDirty(link);
    }

    private bool HasOtherHost(Station than) =>
        hosts.CountAt(than.Port, than.Vlan) > (hosts.Find(than.Mac, than.Vlan)?.Port == than.Port ? 1 : 0);

    private void OnReady(Switch arrived, IReadOnlyList<PortDescription> ports, bool isNew)
    {
        fabric.OnReady(arrived, ports, isNew);
        restart.OnReady(arrived, isNew);
        if (arrived.Tables is { IsHeld: true, Installed: { } found })
        {
            // Its ports are queried before the rest is adopted, and those of routers must be left out.
            routers.Adopt(arrived, found);
        }

        portInstaller.MarkDirty(arrived);
        unusedSettings.WarnLater();
        if (arrived.Datapath.Connections > 1)
        {
            // The reports that came while it was disconnected were lost.
            querier.SendStartupQueries(arrived);
        }
    }

    private void OnRejected(Switch by, RuleKey key)
    {
        bypasses.OnRejected(by, key);
        paths.OnRejected(by, key);
        if (key.Kind == RuleKind.Shadow && Streams.Find((uint)key.Id) is { } moving)
        {
            rollout.GiveUpLeavingDetour(moving);
        }

        if (StreamCompiler.Find(Streams, by, key) is { } stream)
        {
            admission.RollBack(stream, by.Node);
        }
    }
}
