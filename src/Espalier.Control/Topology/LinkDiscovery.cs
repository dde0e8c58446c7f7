using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Topology;

/// <summary>Finds links and loops with LLDP probes, and notices when they fall silent.</summary>
internal sealed class LinkDiscovery
{
    private const int RoundsToSuspect = 3;
    private const int RoundsToFail = 5;

    /// <summary>Sent in each round after a probe was missed, so that a lossy link does not pass for silent.</summary>
    private const int ExtraProbes = 4;

    private static readonly TimeSpan Round = TimeSpan.FromMilliseconds(500);

    /// <summary>A port that has received no probe this long after coming up leads to hosts.</summary>
    private static readonly TimeSpan ClassifyingTime = TimeSpan.FromMilliseconds(300);

    private static readonly TimeSpan LongestWaitForSidecar = TimeSpan.FromSeconds(3);

    /// <summary>A locally administered group address. Bridges pass it on, as they do not LLDP's own.</summary>
    private static readonly MacAddress BeyondBridges = new(0x0345_5350_4C52);

    private readonly Network network;
    private readonly Timers timers;
    private readonly EventReporter events;
    private readonly Fabric fabric;
    private readonly ProbeAuthenticator authenticator;
    private readonly Neighbours neighbours;
    private readonly EdgePorts edges;
    private readonly LinkPolicy policy;
    private readonly IdTable<(int SilentRounds, TimeSpan ProbedAt, long ReceivedBytes)> ports = new();
    private long probesSent;

    /// <summary>When a connected switch was last found not to answer.</summary>
    private TimeSpan? stalledAt;

    /// <param name="key">The secret that signs the probes.</param>
    public LinkDiscovery(Network network, Timers timers, EventReporter events, Fabric fabric, byte[] key)
    {
        (this.network, this.timers, this.events, this.fabric) = (network, timers, events, fabric);
        (authenticator, neighbours, edges) = (new(key), new(timers), new());
        Delays = new LinkDelays(timers, fabric);
        Loops = new LoopGuard(timers, events, fabric, edges, new LoopChecks(timers, fabric, key));
        policy = new LinkPolicy(network, timers, neighbours, edges, Loops);
    }

    public LinkDelays Delays { get; }

    public LoopGuard Loops { get; }

    /// <summary>Probes a switch's ports for as long as its present connection lasts.</summary>
    public void Watch(Switch watched)
    {
        var channel = watched.Datapath.Buffer.Channel;
        var rounds = 0;
        Delays.SendEcho(watched);
        timers.InStep(
            Round, watched.Index, () => watched.Datapath.Buffer.Channel == channel && RunRound(watched, rounds++));
    }

    /// <param name="to">The frame's destination.</param>
    /// <returns>Why the probe was not acted on, if it was not.</returns>
    public DiscardCause? OnProbe(Port at, MacAddress to, in LldpProbe probe, TimeSpan receivedAt)
    {
        if (authenticator.IsForeign(probe.Payload))
        {
            return DiscardCause.ForeignLldp;
        }

        var from = fabric.Find(new SwitchId(probe.DatapathId))?.Ports.GetValueOrDefault(probe.Port);
        if (from is null || !authenticator.TryRead(probe.Payload, from, out var number, out var sent)
            || neighbours.IsReplay(at, from, number) || receivedAt - sent > Neighbours.Fresh)
        {
            return DiscardCause.BadProbe;
        }

        if (from == at && at.Link?.Opposite(at).Switch.Mirror == to)
        {
            ports[at.Index].SilentRounds = 0;
            return null;
        }

        if (from == at ? at.Role != PortRole.Blocked : !policy.Believes(from, at))
        {
            // Hosts have passed it on, or else it has gone round a loop.
            Loops.Suspect(from);
            return DiscardCause.BadProbe;
        }

        if (from.Role == PortRole.Down || at.Role == PortRole.Down || sent < from.UpSince || sent < at.UpSince)
        {
            return DiscardCause.OutdatedProbe;
        }

        var isNew = !neighbours.Hears(at, from);
        neighbours.Add(at, from, number, isDirect: to == LldpProbe.NearestBridge);
        OnHeard(from, at, isNew, receivedAt - sent);
        return null;
    }

    /// <summary>The first packet to come in by a port may be the first to cross a link.</summary>
    public void OnHostLocated(Port port)
    {
        if (!edges.Contains(port) && timers.Now - ports[port.Index].ProbedAt >= ClassifyingTime / 6)
        {
            Probe(port);
        }
    }

    public void OnRoleChanged(Port port)
    {
        Loops.OnRoleChanged(port);
        if (port.Role == PortRole.Down)
        {
            neighbours.Forget(port);
            edges.Forget(port);
        }
        else if (port.Role == PortRole.Probing)
        {
            var (epoch, since) = (port.Epoch, port.UpSince);
            void Later(TimeSpan delay, Func<bool> stillWanted, Action action) => timers.After(delay, () =>
            {
                if (stillWanted())
                {
                    action();
                }
            });

            policy.OnCameUp(port);
            Probe(port);
            Later(ClassifyingTime / 6, () => port.UpSince == since, () => Probe(port));
            Later(ClassifyingTime / 2, () => port.UpSince == since, () => Probe(port));
            timers.Every(ClassifyingTime, () =>
            {
                // A switch that does not answer has passed no probe on either.
                if (port.Epoch == epoch && IsResponsive(port.Switch)
                    && (!fabric.AwaitsSidecar || timers.Now - since >= LongestWaitForSidecar))
                {
                    fabric.SetRole(port, PortRole.Host);
                }

                return port.Epoch == epoch;
            });
        }
    }

    private void OnHeard(Port from, Port at, bool isNew, TimeSpan probeTime)
    {
        Loops.Confirm(from, at);
        if (at.Link is not { IsUp: true } link || link.Opposite(at) == from)
        {
            ports[at.Index].SilentRounds = 0;
        }

        if (!neighbours.Hears(from, at))
        {
            if (isNew)
            {
                Probe(at);
            }
        }
        else if (policy.IsLink(from, at))
        {
            Connect(from, at, probeTime);
        }
        else if (isNew && from.Switch != at.Switch && (policy.IsNew(from) || policy.IsNew(at)))
        {
            // The probe that shows a plain cable may have been lost, as when a switch stalled.
            Probe(from);
        }
        else
        {
            Loops.Break(from, at);
        }
    }

    private void Connect(Port from, Port at, TimeSpan probeTime)
    {
        var link = at.Link is { IsUp: true } known ? known : fabric.Pair(from, at);
        link.IsDirect = neighbours.HearsDirectly(at, from) && neighbours.HearsDirectly(from, at);
        Delays.Measure(link, probeTime);
        if (from.Liveness == Liveness.Lost || at.Liveness == Liveness.Lost)
        {
            return;
        }

        if (!link.IsUp && timers.Now >= link.Damper.HeldUntil)
        {
            fabric.SetUp(link);
            if (!link.IsDirect)
            {
                // The probes that show a plain cable may only have been lost.
                timers.After(Neighbours.Fresh, () => WarnOfBridge(link));
            }
        }
        else if (!link.IsUp)
        {
            events.WarnOnce(at.Switch.Name, $"Link {link} keeps failing, and is held back for a while each time");
        }
    }

    private void WarnOfBridge(InterSwitchLink link)
    {
        if (link is { IsUp: true, IsDirect: false })
        {
            events.WarnOnce(link.A.Switch.Name, $"Link {link} passes through another bridge. If that has hosts to "
                + $"serve, set `links: [{{ at: '{link.A.Address}', hosts: true }}]`");
        }
    }

    private bool RunRound(Switch watched, int round)
    {
        stalledAt = IsResponsive(watched) ? stalledAt : timers.Now;
        foreach (var port in watched.Ports.Values)
        {
            if (port.Link is { IsUp: true } link)
            {
                CountSilence(port, link);
            }
            else if (port.Role == PortRole.Blocked && IsResponsive(watched)
                && IsResponsive((Loops.OtherEndOf(port) ?? port).Switch))
            {
                Loops.CountRound(port);
            }

            edges.CountRound(port, IsInDoubt(port));
            policy.CountRound(port, hasStalled: timers.Now - stalledAt <= Round);

            // A port may yet get a link without losing its carrier, as behind a media converter or on a tunnel.
            if (port.Role is PortRole.InterSwitch or PortRole.Blocked || policy.IsNew(port)
                || (!edges.Contains(port) && (round % 4 == 0 || port.HasHosts)))
            {
                Probe(port);
            }
        }

        Delays.SendEcho(watched);
        return true;
    }

    /// <summary>Whether a host port may be the end of a link that does not yet carry probes both ways.</summary>
    private bool IsInDoubt(Port port) => port.Role == PortRole.Host && (Loops.IsEndOfHiddenLoop(port)
        || neighbours.HearsAny(port, (at, other) => other.Switch != at.Switch && other.Role != PortRole.Blocked));

    /// <summary>Counts rounds and not time, and only while both switches answer: overload is no link failure.</summary>
    private void CountSilence(Port port, InterSwitchLink link)
    {
        var far = link.Opposite(port).Switch;
        if (!IsResponsive(port.Switch) || (far.Datapath.IsConnected && !IsResponsive(far)))
        {
            return;
        }

        ref var state = ref ports[port.Index];
        if (++state.SilentRounds == RoundsToSuspect)
        {
            // Perhaps somebody has deleted the entry that sends probes to the controller.
            port.Switch.Tables.Audit();
            state.ReceivedBytes = port.ReceivedBytes;
        }
        else if (state.SilentRounds >= RoundsToFail && IsFull(link, port.ReceivedBytes - state.ReceivedBytes))
        {
            (state.SilentRounds, state.ReceivedBytes) = (RoundsToSuspect, port.ReceivedBytes);
        }
        else if (state.SilentRounds >= RoundsToFail)
        {
            state.SilentRounds = 0;
            neighbours.Forget(port);
            link.Damper.Failed(timers.Now);

            // It fell silent at some moment of the round after its last probe.
            fabric.SetDown(link, $"no probe has reached {port}", ago: Round * (RoundsToFail - 0.5));
        }

        if (state.SilentRounds >= RoundsToSuspect - 1)
        {
            // The counter is read a round before it is needed, so that it shows nothing from before the silence.
            var buffer = port.Switch.Datapath.Buffer;
            buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.PortStatistics);

            for (var sent = 0; sent < ExtraProbes; sent++)
            {
                Probe(far.Datapath.IsConnected ? link.Opposite(port) : port);
            }
        }
    }

    /// <summary>A full link without queues drops probes like anything else, and works all the same.</summary>
    private bool IsFull(InterSwitchLink link, long bytesInARound) =>
        bytesInARound > network.Topology[link.Id].Capacity.BytesPerSecond * Round.TotalSeconds / 4;

    private bool IsResponsive(Switch end) => Delays.HasAnswered(end, within: 2 * Round);

    public void Probe(Port port)
    {
        if (port.Role == PortRole.Down)
        {
            return;
        }

        ports[port.Index].ProbedAt = timers.Now;
        if (port.Link is { IsUp: true } link && link.Opposite(port).Switch is { Datapath.IsConnected: false } away)
        {
            Send(port, away.Mirror);
            return;
        }

        Send(port, LldpProbe.NearestBridge);
        if (port.Link is not { IsUp: true, IsDirect: true })
        {
            Send(port, BeyondBridges);
        }
    }

    private void Send(Port port, MacAddress to)
    {
        Span<byte> payload = stackalloc byte[ProbeAuthenticator.Size];
        authenticator.Write(payload, port, ++probesSent, timers.Now);
        var probe = new LldpProbe(port.Switch.Datapath.Id.Value, port.Id.Value, payload);
        var frame = probe.Write(stackalloc byte[ProbeAuthenticator.Size + LldpProbe.Overhead], port.Mac);
        to.Write(frame);
        port.Send(frame);
    }
}
