using Espalier.Control.Primitives;
using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>Follows each switch from its connection to its loss, and has its tables audited meanwhile.</summary>
/// <param name="firstFlow">The entry that a switch gets as soon as it connects.</param>
internal sealed class Sessions(
    Timers timers, EventReporter events, ActiveConfiguration settings, Outbox outbox, FlowEntry firstFlow)
{
    /// <summary>A switch keeps forwarding without a controller, so one that is back this soon was never gone.</summary>
    private static readonly TimeSpan ReconnectGrace = TimeSpan.FromSeconds(2);

    private static readonly TimeSpan RequestTimeout = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan PollInterval = TimeSpan.FromSeconds(1);

    private readonly Dictionary<SwitchId, Datapath> byId = [];
    private readonly AuditQueue audits = new(timers);

    /// <summary>A switch has connected for the first time.</summary>
    public event Action<Datapath>? Added;

    /// <summary>
    /// A switch has answered the capability probe with these ports. The flag says that it was not present before. Its
    /// tables are held until a handler lets them go.
    /// </summary>
    public event Action<Datapath, IReadOnlyList<PortDescription>, bool>? Ready;

    /// <summary>It is time to read a connected switch's counters.</summary>
    public event Action<Datapath>? PollDue;

    /// <summary>A switch has not come back at once. What waits for its answers is let go after this.</summary>
    public event Action<Datapath>? WentAway;

    public void Connect(SwitchId id, ISwitchChannel channel)
    {
        if (!byId.TryGetValue(id, out var datapath))
        {
            datapath = new Datapath(id, byId.Count, timers, events, outbox);
            byId[id] = datapath;
            Added?.Invoke(datapath);
        }

        datapath.HasTakenOver = datapath.IsConnected;
        datapath.Buffer.Channel?.Close("the same switch has connected again");
        datapath.Buffer.Attach(channel);
        datapath.Connections++;
        datapath.Probe = new CapabilityProbe(datapath.Buffer, datapath.Tables, firstFlow);
        Supervise(datapath, channel);
    }

    /// <summary>Takes in a reply to the capability probe. Returns false if it is malformed.</summary>
    public bool TryReadProbeReply(Datapath from, CapabilityProbe probe, in MultipartReply reply)
    {
        if (!probe.TryRead(reply))
        {
            return false;
        }

        if (probe.IsComplete)
        {
            var isNew = !from.IsPresent;
            (from.Probe, from.IsPresent, from.IsAway, from.Capabilities) = (null, true, false, probe.Found);
            from.BackAt = isNew ? null : timers.Now;
            Ready?.Invoke(from, probe.Ports, isNew);
        }

        return true;
    }

    public void Drop(Datapath datapath, string cause)
    {
        datapath.Buffer.Channel?.Close(cause);
        Disconnect(datapath);
    }

    public void Disconnect(Datapath datapath)
    {
        datapath.Buffer.Attach(null);
        datapath.Tables.Reset();
        datapath.Probe = null;
        var connections = datapath.Connections;
        timers.After(ReconnectGrace, () =>
        {
            if (datapath.Connections == connections && datapath is { IsPresent: true, IsAway: false })
            {
                datapath.IsAway = true;
                WentAway?.Invoke(datapath);
                datapath.Tables.CancelWaits();
            }
        });
    }

    /// <summary>Times out, audits and polls a switch for as long as this connection lasts.</summary>
    private void Supervise(Datapath datapath, ISwitchChannel channel)
    {
        // Switches that connect together are audited at different times, spread evenly by the golden ratio.
        var since = timers.Now;
        var auditedAt = since - (settings.Current.AuditPeriod * (datapath.Index * 0.618034 % 1));
        timers.InStep(PollInterval, datapath.Index, () =>
        {
            if (datapath.Buffer.Channel != channel)
            {
                return false;
            }

            if (timers.Now - (datapath.Probe is null ? datapath.Tables.WaitingSince : since) > RequestTimeout)
            {
                Drop(datapath, $"it has not answered for {RequestTimeout.TotalSeconds} s");
            }
            else if (timers.Now - auditedAt >= settings.Current.AuditPeriod)
            {
                auditedAt = timers.Now;
                audits.Add(datapath.Tables);
            }

            PollDue?.Invoke(datapath);
            return true;
        });
    }
}
