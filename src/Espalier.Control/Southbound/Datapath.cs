using Espalier.Control.Primitives;

namespace Espalier.Control.Southbound;

/// <summary>A switch as OpenFlow sees it: a connection, capabilities and tables. It outlives its connections.</summary>
internal sealed class Datapath
{
    public Datapath(SwitchId id, int index, Timers timers, EventReporter events, Outbox outbox)
    {
        Id = id;
        Index = index;
        Name = id.ToString();
        Buffer = new SendBuffer(outbox);
        Fitter = new TableFitter(this, events);
        BondCounters = new BondCounters(Bonds);
        Tables = new TableWriter(this, timers, events, outbox);
    }

    public SwitchId Id { get; }

    /// <summary>Its dense id: switches are numbered from zero as they first connect.</summary>
    public int Index { get; }

    public string Name { get; set; }

    public SendBuffer Buffer { get; }

    public TableWriter Tables { get; }

    public TableFitter Fitter { get; }

    public BondMapping Bonds { get; } = new();

    public BondCounters BondCounters { get; }

    public bool IsConnected => Buffer.Channel is not null;

    /// <summary>It has answered the capability probe, and has not been given up since.</summary>
    public bool IsPresent { get; set; }

    /// <summary>It is present, and has been disconnected for a while. Nobody waits for its answers.</summary>
    public bool IsAway { get; set; }

    /// <summary>When it last answered the probe while it was still present.</summary>
    public TimeSpan? BackAt { get; set; }

    /// <summary>When it last ceased to be present.</summary>
    public TimeSpan? GoneAt { get; set; }

    /// <summary>Its connection has replaced one that was still open.</summary>
    public bool HasTakenOver { get; set; }

    /// <summary>How many times it has connected.</summary>
    public int Connections { get; set; }

    public Capabilities Capabilities { get; set; } = new();

    public bool HasMeters => Capabilities.Meters > 0;

    /// <summary>The probe that it has yet to answer in full.</summary>
    public CapabilityProbe? Probe { get; set; }

    /// <summary>Says which ports are bonds from now on, and has the tables follow.</summary>
    public void SetBonds(ImmutableArray<Bond> bonds)
    {
        if (!bonds.SequenceEqual(Bonds.Bonds))
        {
            Bonds.Bonds = bonds;
            Tables.Refit();
        }
    }

    /// <summary>Sends a frame out of some ports, with a packet-out.</summary>
    public void Send(ReadOnlySpan<uint> ports, ReadOnlySpan<byte> frame) =>
        Buffer.SendPacket(Bonds.Bonds.IsEmpty ? ports : Array.ConvertAll(ports.ToArray(), Bonds.MemberFor), frame);

    public override string ToString() => Name;
}
