using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control;

/// <summary>
/// The controller's decisions, with no I/O and no clock: the same calls and seed always give the same bytes. It belongs
/// to one thread. The caller hands in what has happened, then calls <see cref="Step"/>, and calls it again when it is
/// due. All that is handed in between two steps is one batch, and nothing is sent until the step.
/// </summary>
internal sealed class Engine
{
    private readonly Context context;
    private readonly Outbox outbox = new();
    private readonly Fabric fabric;
    private readonly Membership membership;
    private readonly Carriage carriage;
    private readonly Ordinary ordinary;
    private readonly Readmission readmission;
    private readonly BackgroundRefining refining;
    private readonly Reservations reservations;
    private readonly Recovery recovery;
    private readonly Sessions sessions;
    private readonly Dispatcher dispatcher;
    private readonly UnusedSettings unusedSettings;
    private readonly Action<LinkId, Rate> onReservedChanged;

    /// <param name="probeKey">The secret that signs discovery's probes.</param>
    public Engine(Configuration configuration, IEngineListener listener, int seed, byte[] probeKey)
    {
        context = new Context(listener, seed);
        fabric = new Fabric(context, outbox);
        var discovery = new LinkDiscovery(context, fabric, probeKey);
        ordinary = new Ordinary(new HostTable(context, fabric), new PortPipeline(context, fabric));

        var (groups, querier) = (new Groups(context), new Querier(context, fabric));
        membership = new Membership(groups, querier, new Memberships(context, fabric, groups, querier));

        var pipeline = new StreamPipeline(context, fabric);
        var admission = new Admission(context, fabric, groups, membership.Ports, pipeline);
        var senders = new Senders(context, fabric, groups, admission, pipeline);
        carriage = new Carriage(senders, admission, pipeline);
        readmission = new Readmission(context, fabric, groups, carriage);
        refining = new BackgroundRefining(context, carriage);
        reservations = new Reservations(context, fabric, ordinary.Hosts, admission);

        var adoption = new Adoption(context, fabric, membership, carriage, ordinary, reservations);
        recovery = new Recovery(context, fabric, carriage, adoption);
        sessions = new Sessions(context, fabric, discovery, recovery);
        var packetIns = new PacketIns(context, discovery, membership, senders, ordinary.Hosts, reservations.Addresses);
        var statistics = new Statistics(context, senders, reservations.Pipeline);
        dispatcher = new Dispatcher(context, fabric, sessions, packetIns, statistics, senders, ordinary.Hosts);
        Inspect = new Inspector(context, fabric, groups, admission, reservations);

        unusedSettings = new UnusedSettings(context, fabric);
        onReservedChanged = OnReservedChanged;
        outbox.Rejected += OnRejected;
        sessions.Arrived += OnArrived;
        fabric.RoleChanged += (port, _) =>
        {
            if (port.Role == PortRole.Host)
            {
                HostPortOpened?.Invoke($"{port}");
            }
        };
        Configure(configuration);
    }

    /// <summary>A port such as <c>s1:3</c> now leads to hosts. It has no joins, whatever it had before.</summary>
    public event Action<string>? HostPortOpened;

    public Inspector Inspect { get; }

    /// <summary>False while it is reading back what an earlier controller left.</summary>
    public bool IsReady => !recovery.IsUnderWay;

    /// <summary>Whether a message may be dropped under overload, to be made up for by <see cref="Missed"/>.</summary>
    public static bool MayDrop(ReadOnlySpan<byte> message) => PacketIn.TryRead(message, out var packet)
        && !(EthernetFrame.TryRead(packet.Data, out var frame) && frame.EtherType == EthernetFrame.Lldp);

    /// <summary>A switch has finished its handshake. An older connection of the same switch is closed.</summary>
    public void Connected(SwitchId id, ISwitchChannel channel, TimeSpan now)
    {
        context.Advance(now);
        sessions.Connect(id, channel);
    }

    public void Disconnected(SwitchId id, ISwitchChannel channel, TimeSpan now)
    {
        context.Advance(now);
        if (fabric.Find(id) is { } lost && lost.Wire.Channel == channel)
        {
            sessions.Disconnect(lost);
        }
    }

    /// <summary>Takes in whole messages from a switch. A malformed one closes its channel.</summary>
    public void Receive(SwitchId id, ReadOnlySpan<byte> messages, TimeSpan receivedAt)
    {
        context.Advance(receivedAt);
        var from = fabric.Find(id);
        foreach (var message in new MessageSequence(messages))
        {
            if (from?.Wire.Channel is not null && !dispatcher.TryDispatch(from, message, receivedAt))
            {
                sessions.Drop(from, $"it sent a malformed message of type {message[1]}");
            }
        }
    }

    /// <summary>Some of a switch's messages were dropped, so its hosts are asked again.</summary>
    public void Missed(SwitchId id)
    {
        if (fabric.Find(id) is { } from)
        {
            membership.Querier.CatchUp(from);
        }
    }

    /// <summary>Applies a configuration that has been checked. Streams that it does not touch lose nothing.</summary>
    public void Configure(Configuration configuration)
    {
        context.Configuration = configuration;
        context.ForgetWarnings();
        fabric.ApplyConfiguration();
        readmission.ApplyConfiguration();
        refining.ApplyConfiguration();
        reservations.ApplyConfiguration();
        foreach (var each in fabric.Switches)
        {
            ordinary.Ports.Touch(each);
        }

        unusedSettings.WarnLater();
    }

    /// <summary>
    /// Joins on behalf of a host port, such as <c>s1:3</c>. False if there is none, or it is at a limit.
    /// </summary>
    public bool Join(string port, IpAddress group, IpAddress? source = null) => fabric.FindHostPort(port) is { } found
        && membership.Ports.Add(found, group, InterestKind.Manual, source ?? IpAddress.Any, TimeSpan.MaxValue);

    /// <summary>Takes back the joins made on behalf of a port. False if there is no such host port.</summary>
    public bool Leave(string port, IpAddress group)
    {
        if (fabric.FindHostPort(port) is not { } found)
        {
            return false;
        }

        membership.Ports.RemoveManual(found, group);
        return true;
    }

    /// <summary>Acts on all that has been handed in, and sends what follows from it.</summary>
    /// <returns>When the next step is due, if nothing else happens.</returns>
    public TimeSpan Step(TimeSpan now)
    {
        context.Advance(now);
        context.RunTimers();
        recovery.Update();
        reservations.Update();
        readmission.Update();
        carriage.Admission.Update();
        carriage.Senders.DeliverEarlyPackets();

        ordinary.Hosts.Update();
        ordinary.Ports.Update();
        context.Ledger.ReportChanges(onReservedChanged);
        carriage.Pipeline.Update();
        outbox.WriteTables();
        outbox.Flush();
        return context.NextDue;
    }

    private void OnReservedChanged(LinkId link, Rate difference)
    {
        ordinary.Ports.OnReservedChanged(link, difference);
        if (difference < Rate.Zero)
        {
            carriage.Admission.WaitingRoom.Stir();
            reservations.Stir();
        }
    }

    private void OnRejected(Switch by, RuleKey key, ErrorMessage error)
    {
        reservations.OnRejected(by, key);
        if (carriage.Senders.Find(by, key) is { } stream)
        {
            carriage.Admission.RollBack(stream, by.Node);
        }
    }

    private void OnArrived(Switch arrived)
    {
        ordinary.Ports.Touch(arrived);
        unusedSettings.WarnLater();
        if (arrived.Connections > 1)
        {
            // Reports that came while it was away went nowhere.
            arrived.HostPorts.ToList().ForEach(membership.Querier.AskAfresh);
        }
    }
}
