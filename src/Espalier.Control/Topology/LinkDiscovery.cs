using System.Buffers.Binary;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.OpenFlow;

namespace Espalier.Control.Topology;

/// <summary>Finds links with LLDP probes, measures their delay, and notices when they fall silent.</summary>
/// <param name="key">The secret that signs the probes.</param>
internal sealed class LinkDiscovery(Timers timers, EventReporter events, Fabric fabric, byte[] key)
{
    private const int RoundsToSuspect = 3;
    private const int RoundsToFail = 5;

    private static readonly TimeSpan Round = TimeSpan.FromMilliseconds(500);

    /// <summary>A port that has received no probe this long after coming up leads to hosts.</summary>
    private static readonly TimeSpan ClassifyingTime = TimeSpan.FromMilliseconds(300);

    /// <summary>How long a probe, and a port that has just come up, count as new.</summary>
    private static readonly TimeSpan Fresh = TimeSpan.FromSeconds(3);

    /// <summary>Delays that differ by less cannot be told from the controller's own jitter.</summary>
    private static readonly TimeSpan Resolution = TimeSpan.FromMilliseconds(0.5);

    private readonly ProbeAuthenticator authenticator = new(key);
    private readonly IdTable<ProbeState> ports = new();
    private readonly IdTable<EchoState> switches = new();
    private long probesSent;

    /// <summary>Probes a switch's ports for as long as its present connection lasts.</summary>
    public void Watch(Switch watched)
    {
        var channel = watched.Datapath.Buffer.Channel;
        var rounds = 0;
        SendEcho(watched);
        timers.Every(Round, () => watched.Datapath.Buffer.Channel == channel && RunRound(watched, rounds++));
    }

    public void OnEchoReply(Switch from, ReadOnlySpan<byte> data, TimeSpan receivedAt)
    {
        if (data.Length == sizeof(long) && BinaryPrimitives.ReadInt64BigEndian(data) is >= 0 and var sent)
        {
            RoundTripOf(from).Add(receivedAt - new TimeSpan(Math.Min(sent, receivedAt.Ticks)));
            switches[from.Index].AnsweredUpTo = new TimeSpan(sent);
        }
    }

    /// <returns>Why the probe was not acted on, if it was not.</returns>
    public DiscardCause? OnProbe(Port at, in LldpProbe probe, TimeSpan receivedAt)
    {
        var from = fabric.Find(new SwitchId(probe.DatapathId))?.Ports.GetValueOrDefault(probe.Port);
        if (from is null || from == at || !authenticator.TryRead(probe.Payload, from, out var number, out var sent)
            || number <= ports[from.Index].LastAccepted || receivedAt - sent > Fresh
            || !CouldBeLink(from, at, receivedAt))
        {
            return DiscardCause.BadProbe;
        }

        if (from.Role == PortRole.Down || at.Role == PortRole.Down || sent < from.UpSince || sent < at.UpSince)
        {
            return DiscardCause.OutdatedProbe;
        }

        var isNew = !Hears(at, from);
        ports[from.Index].LastAccepted = number;
        ports[at.Index] = ports[at.Index] with { HeardFrom = from, HeardAt = timers.Now, SilentRounds = 0 };
        if (Hears(from, at))
        {
            Connect(from, at, receivedAt - sent);
        }
        else if (isNew)
        {
            Probe(at);
        }

        return null;
    }

    public void OnRoleChanged(Port port)
    {
        if (port.Role == PortRole.Down)
        {
            ports[port.Index].HeardFrom = null;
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

            Probe(port);
            Later(ClassifyingTime / 6, () => port.UpSince == since, () => Probe(port));
            Later(ClassifyingTime / 2, () => port.UpSince == since, () => Probe(port));
            Later(ClassifyingTime, () => port.Epoch == epoch, () => fabric.SetRole(port, PortRole.Host));
        }
    }

    /// <summary>
    /// Plugging in a cable brings a port up. Probes between ports that have long been up, one of which has hosts, were
    /// relayed by those hosts.
    /// </summary>
    private bool CouldBeLink(Port from, Port at, TimeSpan heard) =>
        heard - from.UpSince < Fresh || heard - at.UpSince < Fresh || !(fabric.HasHosts(from) || fabric.HasHosts(at));

    private bool Hears(Port at, Port from) =>
        ports[at.Index].HeardFrom == from && timers.Now - ports[at.Index].HeardAt < Fresh;

    private WindowedMinimum RoundTripOf(Switch end) => switches[end.Index].RoundTrip ??= new WindowedMinimum();

    private void Connect(Port from, Port at, TimeSpan probeTime)
    {
        if (from.Switch == at.Switch)
        {
            // A cable from a switch to itself is of no use, and must not be flooded to.
            fabric.SetRole(from, PortRole.InterSwitch);
            fabric.SetRole(at, PortRole.InterSwitch);
            return;
        }

        var link = at.Link is { IsUp: true } known && known.Opposite(at) == from ? known : fabric.Pair(from, at);
        Measure(link, probeTime);
        if (!link.IsUp && timers.Now >= link.Damper.HeldUntil)
        {
            fabric.SetUp(link);
        }
        else if (!link.IsUp)
        {
            events.WarnOnce(at.Switch.Name, $"Link {link} keeps failing, and is held back for a while each time");
        }
    }

    private void Measure(InterSwitchLink link, TimeSpan probeTime)
    {
        var (a, b) = (RoundTripOf(link.A.Switch), RoundTripOf(link.B.Switch));
        link.ProbeTime.Add(probeTime);
        var delay = link.ProbeTime.Value - ((a.Value + b.Value) / 2);
        delay = delay < Resolution ? TimeSpan.Zero : TimeSpan.FromMilliseconds(Math.Round(delay.TotalMilliseconds, 1));

        // Every change of a delay invalidates the routing tables, so small ones are ignored. So is a rise that the
        // queues of a busy controller or switch could explain, or a join storm would have every tree recomputed.
        var change = (delay - link.MeasuredDelay).Duration();
        var jitter = link.ProbeTime.Jitter + a.Jitter + b.Jitter;
        var isNoise = link.IsUp && delay > link.MeasuredDelay && change < 2 * jitter;
        if (change >= Resolution && change > link.MeasuredDelay / 10 && !isNoise)
        {
            link.MeasuredDelay = delay;
            fabric.UpdateFigures(link.A);
        }
    }

    private bool RunRound(Switch watched, int round)
    {
        foreach (var port in watched.Ports.Values)
        {
            if (port.Link is { IsUp: true } link)
            {
                CountSilence(port, link);
            }

            // A port without hosts may yet get a link without losing its carrier, as behind a media converter.
            if (port.Role == PortRole.InterSwitch || timers.Now - port.UpSince < Fresh
                || (round % 4 == 0 && !fabric.HasHosts(port)))
            {
                Probe(port);
            }
        }

        SendEcho(watched);
        return true;
    }

    /// <summary>Counts rounds and not time, and only while both switches answer: overload is no link failure.</summary>
    private void CountSilence(Port port, InterSwitchLink link)
    {
        if (!IsResponsive(link.A.Switch) || !IsResponsive(link.B.Switch))
        {
            return;
        }

        ref var state = ref ports[port.Index];
        if (++state.SilentRounds == RoundsToSuspect)
        {
            // Perhaps somebody has deleted the entry that sends probes to the controller.
            port.Switch.Tables.Audit();
        }
        else if (state.SilentRounds >= RoundsToFail)
        {
            (state.HeardFrom, state.SilentRounds) = (null, 0);
            link.Damper.Failed(timers.Now);
            fabric.SetDown(link, $"no probe has reached {port}");
        }
    }

    private bool IsResponsive(Switch end) =>
        end.Datapath.IsConnected && timers.Now - switches[end.Index].AnsweredUpTo < 2 * Round;

    private void Probe(Port port)
    {
        if (port.Role != PortRole.Down)
        {
            Span<byte> payload = stackalloc byte[ProbeAuthenticator.Size];
            authenticator.Write(payload, port, ++probesSent, timers.Now);
            var probe = new LldpProbe(port.Switch.Datapath.Id.Value, port.Id.Value, payload);
            port.Send(probe.Write(stackalloc byte[ProbeAuthenticator.Size + LldpProbe.Overhead], port.Mac));
        }
    }

    private void SendEcho(Switch to)
    {
        Span<byte> now = stackalloc byte[sizeof(long)];
        BinaryPrimitives.WriteInt64BigEndian(now, timers.Now.Ticks);
        to.Datapath.Buffer.Output.WriteEchoRequest(to.Datapath.Buffer.NextXid(), now);
    }

    /// <param name="LastAccepted">The number of the last accepted probe from this port, against replays.</param>
    /// <param name="HeardFrom">The port whose probe last came in here.</param>
    private record struct ProbeState(long LastAccepted, Port? HeardFrom, TimeSpan HeardAt, int SilentRounds);

    /// <param name="RoundTrip">Of the control channel.</param>
    /// <param name="AnsweredUpTo">When the last answered echo was sent. Nothing older is still in a queue.</param>
    private record struct EchoState(WindowedMinimum? RoundTrip, TimeSpan AnsweredUpTo);
}
