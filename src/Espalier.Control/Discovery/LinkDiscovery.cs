using System.Buffers.Binary;
using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>Finds links with LLDP probes, measures their delay, and notices when they fall silent.</summary>
internal sealed class LinkDiscovery
{
    private const int RoundsToSuspect = 3;
    private const int RoundsToFail = 5;

    private static readonly TimeSpan Round = TimeSpan.FromMilliseconds(500);

    /// <summary>A port that no probe has come in by for this long leads to hosts.</summary>
    private static readonly TimeSpan SettlingTime = TimeSpan.FromMilliseconds(300);

    /// <summary>How long a probe, and a port that has just come up, count as new.</summary>
    private static readonly TimeSpan Fresh = TimeSpan.FromSeconds(3);

    /// <summary>Delays that differ by less cannot be told from the controller's own jitter.</summary>
    private static readonly TimeSpan Resolution = TimeSpan.FromMilliseconds(0.5);

    private readonly Context context;
    private readonly Fabric fabric;
    private readonly ProbeSeal seal;
    private long probesSent;

    public LinkDiscovery(Context context, Fabric fabric, byte[] key)
    {
        (this.context, this.fabric, seal) = (context, fabric, new ProbeSeal(key));
        fabric.RoleChanged += OnRoleChanged;
    }

    /// <summary>Probes a switch's ports for as long as its present connection lasts.</summary>
    public void Watch(Switch watched)
    {
        var channel = watched.Wire.Channel;
        var rounds = 0;
        SendEcho(watched);
        context.Every(Round, () => watched.Wire.Channel == channel && RunRound(watched, rounds++));
    }

    public static void OnEchoReply(Switch from, ReadOnlySpan<byte> data, TimeSpan receivedAt)
    {
        if (data.Length == sizeof(long) && BinaryPrimitives.ReadInt64BigEndian(data) is >= 0 and var sent)
        {
            from.RoundTrip.Add(receivedAt - new TimeSpan(Math.Min(sent, receivedAt.Ticks)));
            from.AnsweredUpTo = new TimeSpan(sent);
        }
    }

    public void OnProbe(Port at, in LldpProbe probe, TimeSpan receivedAt)
    {
        var from = fabric.Find(new SwitchId(probe.DatapathId))?.Ports.GetValueOrDefault(probe.Port);
        if (from is null || from == at || !seal.TryRead(probe.Payload, from, out var number, out var sent)
            || number <= from.Probes.LastAccepted || receivedAt - sent > Fresh || !CouldBeLink(from, at, receivedAt))
        {
            context.Counters.BadProbes++;
            return;
        }

        if (from.Role == PortRole.Down || at.Role == PortRole.Down || sent < from.UpSince || sent < at.UpSince)
        {
            return;
        }

        var news = !Hears(at, from);
        from.Probes.LastAccepted = number;
        (at.Probes.HeardFrom, at.Probes.HeardAt, at.Probes.SilentRounds) = (from, context.Now, 0);
        if (Hears(from, at))
        {
            Connect(from, at, receivedAt - sent);
        }
        else if (news)
        {
            Probe(at);
        }
    }

    /// <summary>
    /// A cable comes with a port that has just come up. Probes between old ports, one of which has hosts, were carried
    /// there by those hosts.
    /// </summary>
    private static bool CouldBeLink(Port from, Port at, TimeSpan heard) =>
        heard - from.UpSince < Fresh || heard - at.UpSince < Fresh || !(from.IsInhabited || at.IsInhabited);

    private bool Hears(Port at, Port from) => at.Probes.HeardFrom == from && context.Now - at.Probes.HeardAt < Fresh;

    private void Connect(Port from, Port at, TimeSpan probeTime)
    {
        if (from.Switch == at.Switch)
        {
            // A cable from a switch to itself is of no use, and must not be flooded to.
            fabric.SetRole(from, PortRole.Trunk);
            fabric.SetRole(at, PortRole.Trunk);
            return;
        }

        var trunk = at.Trunk is { IsUp: true } known && known.Opposite(at) == from ? known : fabric.Pair(from, at);
        Measure(trunk, probeTime);
        if (!trunk.IsUp && context.Now >= trunk.Damper.HeldUntil)
        {
            fabric.Raise(trunk);
        }
        else if (!trunk.IsUp)
        {
            context.WarnOnce(at.Switch, $"Link {trunk} keeps failing, and is held back for a while each time");
        }
    }

    private void Measure(Trunk trunk, TimeSpan probeTime)
    {
        trunk.ProbeTime.Add(probeTime);
        var delay = trunk.ProbeTime.Value - ((trunk.A.Switch.RoundTrip.Value + trunk.B.Switch.RoundTrip.Value) / 2);
        delay = delay < Resolution ? TimeSpan.Zero : TimeSpan.FromMilliseconds(Math.Round(delay.TotalMilliseconds, 1));

        // Every change of a delay throws the routing tables away, so small ones are ignored. So is a rise that the
        // queues of a busy controller or switch could explain, or a storm would have every tree worked out anew.
        var change = (delay - trunk.MeasuredDelay).Duration();
        var jitter = trunk.ProbeTime.Jitter + trunk.A.Switch.RoundTrip.Jitter + trunk.B.Switch.RoundTrip.Jitter;
        var isNoise = trunk.IsUp && delay > trunk.MeasuredDelay && change < 2 * jitter;
        if (change >= Resolution && change > trunk.MeasuredDelay / 10 && !isNoise)
        {
            trunk.MeasuredDelay = delay;
            fabric.Refigure(trunk.A);
        }
    }

    private void OnRoleChanged(Port port, PortRole before)
    {
        if (port.Role == PortRole.Down)
        {
            port.Probes.HeardFrom = null;
        }
        else if (port.Role == PortRole.Probing)
        {
            var (epoch, since) = (port.Epoch, port.UpSince);
            void Later(TimeSpan delay, Func<bool> stillWanted, Action action) => context.After(delay, () =>
            {
                if (stillWanted())
                {
                    action();
                }
            });

            Probe(port);
            Later(SettlingTime / 6, () => port.UpSince == since, () => Probe(port));
            Later(SettlingTime / 2, () => port.UpSince == since, () => Probe(port));
            Later(SettlingTime, () => port.Epoch == epoch, () => fabric.SetRole(port, PortRole.Host));
        }
    }

    private bool RunRound(Switch watched, int round)
    {
        foreach (var port in watched.Ports.Values)
        {
            if (port.Trunk is { IsUp: true } trunk)
            {
                CountSilence(port, trunk);
            }

            // A port without hosts may yet get a link without losing its carrier, as behind a media converter.
            if (port.Role == PortRole.Trunk || context.Now - port.UpSince < Fresh
                || (round % 4 == 0 && !port.IsInhabited))
            {
                Probe(port);
            }
        }

        SendEcho(watched);
        return true;
    }

    /// <summary>Counts rounds and not time, and only while both switches answer: overload is no link failure.</summary>
    private void CountSilence(Port port, Trunk trunk)
    {
        if (!IsResponsive(trunk.A.Switch) || !IsResponsive(trunk.B.Switch))
        {
            return;
        }

        if (++port.Probes.SilentRounds == RoundsToSuspect)
        {
            // Perhaps somebody has deleted the entry that passes probes up.
            port.Switch.Tables.Audit();
        }
        else if (port.Probes.SilentRounds >= RoundsToFail)
        {
            (port.Probes.HeardFrom, port.Probes.SilentRounds) = (null, 0);
            trunk.Damper.Failed(context.Now);
            fabric.Fail(trunk, $"no probe has reached {port}");
        }
    }

    private bool IsResponsive(Switch end) => end.Wire.Channel is not null && context.Now - end.AnsweredUpTo < 2 * Round;

    private void Probe(Port port)
    {
        if (port.Role != PortRole.Down)
        {
            Span<byte> payload = stackalloc byte[ProbeSeal.Size];
            seal.Write(payload, port, ++probesSent, context.Now);
            var probe = new LldpProbe(port.Switch.Id.Value, port.Id.Value, payload);
            port.Send(probe.Write(stackalloc byte[ProbeSeal.Size + LldpProbe.Overhead], port.Mac));
        }
    }

    private void SendEcho(Switch to)
    {
        Span<byte> now = stackalloc byte[sizeof(long)];
        BinaryPrimitives.WriteInt64BigEndian(now, context.Now.Ticks);
        to.Wire.Output.WriteEchoRequest(to.Wire.NextXid(), now);
    }
}
