using Espalier.Control.Dispatch;
using Espalier.Control.Membership;
using Espalier.Control.Monitoring;
using Espalier.Control.Pipeline;
using Espalier.Control.Planning;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control;

// The events by which each layer tells those above it. The handlers of each stand together, in the order that they run.
internal sealed partial class Engine
{
    private void FollowSessions()
    {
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
    }

    private void FollowTopology()
    {
        fabric.BecameLive += port =>
        {
            discovery.Probe(port);
            RetryProtection();
        };
        fabric.Described += queues.OnDescribed;
        fabric.Figures.Reported += unreserved.OnReport;
        fabric.Figures.Reported += queues.MarkDirty;
        fabric.Figures.QueueingChanged += port =>
        {
            portInstaller.MarkDirty(port.Switch);
            burstLimits.OnChanged(port.Outward);
            retries.Schedule();
            queues.MarkDirty(port);
        };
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
        fabric.Figures.VlansChanged += port =>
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
        fabric.LinkChanged += remembered.OnLinkChanged;
        fabric.Figures.Changed += (link, before) =>
        {
            hosts.OnFiguresChanged(link, before);
            portInstaller.OnFiguresChanged(link, before);
            retries.Schedule();
            readmission.OnFiguresChanged(link, before);
            RetryProtection();
            if ((before.Delay, before.Capacity) != (Network.Topology[link].Delay, Network.Topology[link].Capacity))
            {
                ReviewDetours();
            }

            reservations.MarkDirty();
            ReviewQueueing(link);
            ReviewQueueing(link.Reverse);
        };
        fabric.LinkFailing += interruptions.OnLinkFailing;
        drained.Changed += drains.OnDrainedChanged;
        absences.Thawed += () =>
        {
            retries.Schedule();
            reservations.OnFreed();
            RetryProtection();
        };
        discovery.Loops.Broken += hosts.OnLoopBroken;
        hosts.SeenElsewhere += discovery.Loops.Suspect;
        hosts.Located += unicast.OnHostLocated;
        hosts.Located += host => discovery.OnHostLocated(host.Port);
        hosts.Located += host => segments.OnHostSeen(host.Port, host.Vlan);
        hosts.Located += addresses.OnHostLocated;
        guarded.Changed += port => rollout.OnGuardChanged(port, Network.Ledger);
        guarded.BurstsChanged += port => portInstaller.MarkDirty(port.Switch);
    }

    private void FollowMembership()
    {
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
        querier.Queried += new Reminders(timers, groups, querier).OnQueried;
        querier.AskedAgain += rollCalls.OnAskedAgain;
        routers.Changed += port =>
        {
            upstream.OnRouterChanged(port);
            linkScope.OnRouterChanged(port);
            routerTraffic.OnRoutersChanged();
        };
        routers.DomainFound += querier.OnDomainFound;
        routers.PimRoutersChanged += routerTraffic.OnRoutersChanged;
        pim.SourceSignalled += registration.OnSourceSignalled;
    }

    private void FollowPlanning()
    {
        Network.BranchChanged += changes.OnBranchChanged;
        Network.BranchChanged +=
            new CentralMoves(timers, events, agents, changes, admission, interfaces, bounds, diversity).OnBranchChanged;
        Network.Decided += admission.OnDecided;
        Network.Decided += outcome => diversity.OnDecided(outcome.Tree.Feed);
        Network.CallingOutside += call => CallingOutside?.Invoke(call);
        senders.Started += relay.OnOpened;
        senders.Started += air.Review;
        senders.ServiceDropped += (at, bytes) => unreserved.Count(at, TrafficClass.Service, bytes);
        Streams.Counted += (stream, change) =>
        {
            drains.OnOpened(stream);
            vlans.CountStream(stream.Key.Group.Lan, change);
        };
        Streams.Changed += group =>
        {
            pins.OnStreamsChanged(group);
            air.OnStreamsChanged(group);
            linkBeacons.OnStreamsChanged(group.Key.Lan);
            routerTraffic.OnStreamsChanged(group);
            Array.ForEach(Streams.Of(group), queues.MarkDirty);
        };
        Streams.CountersWanted += StatisticsPoller.Poll;
        retries.FoundNoRoom += oif => diversity.OnDecided(oif.Stream.Feed);
        retries.FoundNoRoom += oif => rollCalls.OnRefused(
            oif.Subscription, () =>
                oif.State != InterfaceState.Ended
                && !(Network.Ledger.Fits(oif.Port.Access, oif.Stream.Feed) && caps.Admits(oif)));
        interfaces.StoppedWaiting += waiters.Remove;
        interfaces.Adding += holds.Release;
        interfaces.Evicted += retries.OnEvicted;
        interfaces.Ended += holds.OnEnded;
        status.Changed += routerTraffic.OnViewersChanged;
        wishes.Due += routerTraffic.OnViewersChanged;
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
        reservations.Planned += paths.OnPlanned;
        addresses.Changed += reservations.MarkDirty;
    }

    private void FollowProtectionAndRollout()
    {
        detours.Changed += (route, detour) =>
        {
            bypasses.OnChanged(route, detour);
            protection.OnDetourChanged(route, detour);
            pathProtection.OnDetourChanged(route);
        };
        bypasses.SwitchesChanged += ReviewDetours;
        protection.SwitchedOver += rollout.OnSwitchedOver;
        protection.Repaired += rollout.OnRepaired;
        protection.LeftDetour += retries.Schedule;
        pathProtection.Due += reservations.MarkDirty;
        rollout.TunnelBypassed += tunnels.OnBypassed;
        rollout.Confirmed += stream => routerTraffic.OnViewersChanged(stream.Group);
        rollout.Confirmed += interruptions.OnConfirmed;
        statistics.PortCounted += new LinkLoads(Network.Survey, timers, losses).OnCounted;
    }

    private void RetryProtection()
    {
        protection.Retry();
        diversity.Retry();
        pathProtection.Retry();
    }

    private void ReviewDetours()
    {
        protection.Review();
        reservations.ReviewDetours();
    }

    private void ReviewQueueing(LinkId link)
    {
        burstLimits.OnChanged(link);
        queues.MarkDirty(link);
    }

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
