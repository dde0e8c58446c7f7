using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Queries;
using Espalier.Control.Southbound;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Settings;

namespace Espalier.Control;

/// <summary>
/// The controller's decisions, with no I/O and no clock: the same calls and seed always give the same bytes. It belongs
/// to one thread. The caller hands in what has happened, then calls <see cref="Step"/>, and calls it again when it is
/// due. All that is handed in between two steps is one batch, and nothing is sent until the step.
/// </summary>
internal sealed partial class Engine
{
    /// <summary>A port such as <c>s1:3</c> now leads to hosts. It has no joins, whatever it had before.</summary>
    public event Action<string>? HostPortOpened;

    /// <summary>
    /// An algorithm needs slow work done. The caller runs it on another thread, and hands it to <see cref="Returned"/>.
    /// </summary>
    public event Action<OutsideCall>? CallingOutside;

    /// <summary>
    /// The sidecars are to read a port, or to give it these queues. They answer by <see cref="Report"/>.
    /// </summary>
    public event Action<PortPlan>? PortPlanned
    {
        add => queues.Planned += value;
        remove => queues.Planned -= value;
    }

    public Inspector Inspect { get; }

    /// <summary>False while it is reading back what an earlier controller left.</summary>
    public bool IsReady => !restart.IsUnderWay;

    /// <summary>
    /// A link has failed, and not all its viewers have been seen to. Hosts' reports should wait for a step.
    /// </summary>
    public bool IsRepairDue { get; private set; }

    /// <summary>Whether a message may be dropped under overload, to be made up for by <see cref="Missed"/>.</summary>
    public static bool MayDrop(ReadOnlySpan<byte> message) => PacketIn.TryRead(message, out var packet)
        && !(EthernetFrame.TryRead(packet.Data, out var frame) && frame.EtherType == EthernetFrame.Lldp);

    /// <summary>Takes in the links that an earlier engine knew. Those that are not found are listed as down.</summary>
    public void Recall(IEnumerable<KnownLink> links, TimeSpan now)
    {
        Advance(now);
        remembered.Recall(links);
    }

    /// <summary>A switch has finished its handshake. An older connection of the same switch is closed.</summary>
    public void Connected(SwitchId id, ISwitchChannel channel, TimeSpan now)
    {
        Advance(now);
        sessions.Connect(id, channel);
    }

    public void Disconnected(SwitchId id, ISwitchChannel channel, TimeSpan now)
    {
        Advance(now);
        if (fabric.Find(id)?.Datapath is { } lost && lost.Buffer.Channel == channel)
        {
            sessions.Disconnect(lost);
        }
    }

    /// <summary>Takes in whole messages from a switch. A malformed one closes its channel.</summary>
    public void Receive(SwitchId id, ReadOnlySpan<byte> messages, TimeSpan receivedAt)
    {
        Advance(receivedAt);
        var from = fabric.Find(id);
        foreach (var message in new MessageSequence(messages))
        {
            if (from is { Datapath.IsConnected: true } && !dispatcher.TryDispatch(from, message, receivedAt))
            {
                sessions.Drop(from.Datapath, $"it sent a malformed message of type {message[1]}");
            }
        }
    }

    /// <summary>Some of a switch's messages were dropped, so its hosts are queried again.</summary>
    public void Missed(SwitchId id)
    {
        if (fabric.Find(id) is { } from)
        {
            querier.QueryForLostReports(from);
        }
    }

    /// <summary>Takes a sidecar's word on a port. Null says that none has it any more.</summary>
    public void Report(SwitchId id, PortId port, PortReport? report)
    {
        if (fabric.Find(id)?.Ports.GetValueOrDefault(port.Value) is { } found && found.Report != report)
        {
            fabric.Figures.OnReport(found, report);
        }
    }

    /// <summary>
    /// Takes a sidecar's word on the VLANs of a switch's interfaces. Those that it leaves out carry all.
    /// </summary>
    public void ReportVlans(SwitchId id, IReadOnlyDictionary<string, BridgePortVlans> vlans)
    {
        if (fabric.Find(id) is { } found)
        {
            fabric.Figures.OnReport(found, vlans);
        }
    }

    /// <summary>Says whether a sidecar has yet to answer for a new port. Such ports stay closed for a while.</summary>
    public void AwaitSidecar(bool isAwaited) => fabric.AwaitsSidecar = isAwaited;

    /// <summary>A call that this engine made has been run.</summary>
    public void Returned(OutsideCall call) => agents.OnReturned(call);

    /// <summary>Applies a configuration that has been checked. Streams that it does not touch lose nothing.</summary>
    public void Configure(Configuration configuration)
    {
        settings.Current = configuration;
        events.ForgetWarnings();
        fabric.Apply(configuration);
        Network.Survey.Nodes = configuration.Nodes.ToDictionary(
            node => node.Switch, node => new NodeDescription(node.Id, node.Label, node.Attributes));
        segments.ApplyConfiguration();
        routers.ApplyConfiguration();
        readmission.ApplyConfiguration();
        membership.OnLineUpChanged();
        pins.MarkAllDirty();
        routerTraffic.OnPortChanged();
        drained.Update();
        refining.ApplyConfiguration();
        reservations.Apply(configuration);
        portInstaller.MarkAllDirty();
        queues.MarkAllDirty();
        unusedSettings.WarnLater();
    }

    /// <summary>Joins on behalf of a host port, such as <c>s1:3</c>. False if there is none, or at a limit.</summary>
    /// <param name="vlan">0 for the port's untagged frames, whichever VLAN those belong to.</param>
    public bool Join(string port, IpAddress group, IpAddress? source = null, ushort vlan = 0) =>
        SegmentAt(port, group, vlan) is { } found
        && membership.Add(found, group, RecordKind.Manual, source ?? IpAddress.Any, TimeSpan.MaxValue);

    /// <summary>Takes back the joins made on behalf of a port. False if there is no such host port.</summary>
    public bool Leave(string port, IpAddress group, ushort vlan = 0)
    {
        if (SegmentAt(port, group, vlan) is not { } found)
        {
            return false;
        }

        membership.RemoveManual(found, group);
        return true;
    }

    /// <summary>Ceases to list a switch that is gone, or the failed link on a port such as <c>s1:2</c>.</summary>
    public void Forget(string subject)
    {
        fabric.Forget(subject);
        remembered.Forget(subject);
    }

    /// <summary>Acts on all that has been handed in, and sends what follows from it.</summary>
    /// <param name="isBehind">
    /// More reports are waiting. Several steps' changes then go to a switch in one write, unless one is a repair.
    /// </param>
    /// <returns>When the next step is due, if nothing else happens.</returns>
    public TimeSpan Step(TimeSpan now, bool isBehind = false)
    {
        // Timers and waiting procedures are inputs like any other, so they come before the decisions.
        Advance(now);
        timers.RunDue();
        agents.Resume();

        // Bandwidth goes first to what the switches carry already, then to reservations, which cannot pre-empt, then
        // to the streams that are running, and last to new joins.
        restart.Update();
        protection.RepairTrees();
        if (!restart.IsUnderWay)
        {
            drains.Update();
            reservations.Update();
        }

        readmission.Update();
        grants.Update();
        if (!agents.AreTreesInFlux)
        {
            agents.CompleteCalls();
            pins.Update();
            routerTraffic.OpenAwaited();
            admission.Update(IsRepairDue);
            if (!agents.IsDraining && !admission.IsPaused && diversity.Update())
            {
                admission.Update();
            }

            // Detours get what the viewers have left.
            protection.PlanDetours(viewersWait: admission.HasBacklog);

            // Only now is it known who gets a new sender's first packets, and what is left for unreserved traffic.
            relay.Update();
            ledgerMonitor.Report();
            burstLimits.Update();
        }

        // The ports come before the streams, since an unreserved stream's rules depend on which ports are guarded.
        hosts.Update();
        portInstaller.Update();
        bridgingRollout.Update();
        if (!agents.AreTreesInFlux)
        {
            rollout.Update();
            routerTraffic.AskRouters();
        }

        tunnels.Update();

        // All rules are final, so each switch gets one batch, in one write.
        var held = outbox.Flush(timers.Now, mayHold: isBehind && !IsRepairDue);
        IsRepairDue &= admission.HasBacklog && changes.All.Any(change => change.Requeued > 0);
        var hasMore = !agents.AreTreesInFlux && (admission.HasBacklog || changes.All.Any(each => each.Requeued == 0));
        return hasMore
            ? timers.Now
            : new TimeSpan(Math.Min(held.Ticks, Math.Min(timers.NextDue.Ticks, agents.NextDue.Ticks)));
    }

    /// <summary>
    /// Has every rule worked out again. The fault simulation shows by it that this would change none.
    /// </summary>
    internal void RecomputeRules()
    {
        // The plans stay as they are, so planning must not see these marks.
        Streams.All.ToList().ForEach(changes.MarkWhole);
        if (!agents.AreTreesInFlux)
        {
            rollout.Update();
        }

        hosts.OnLinkChanged();
        reservations.ReviewDetours();

        // A viewer who is retried from time to time claims room and frees it, and the meters follow with a delay.
        if (!portInstaller.IsRaising)
        {
            portInstaller.MarkAllDirty();
        }
    }

    private Segment? SegmentAt(string name, IpAddress group, ushort vlan)
    {
        if (fabric.FindHostPort(name) is not { } port)
        {
            return null;
        }

        var lan = new Lan(vlan == 0 ? port.Vlans.Access ?? default : new(vlan), !group.IsV4);
        return segments.Open(port, lan, isTrusted: true);
    }

    private void Advance(TimeSpan now)
    {
        timers.Advance(now);
        agents.FollowClock();
    }
}
