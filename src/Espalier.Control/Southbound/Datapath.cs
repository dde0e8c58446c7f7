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
        Tables = new TableWriter(this, timers, events, outbox);
    }

    public SwitchId Id { get; }

    /// <summary>Its dense id: switches are numbered from zero as they first connect.</summary>
    public int Index { get; }

    public string Name { get; set; }

    public SendBuffer Buffer { get; }

    public TableWriter Tables { get; }

    public bool IsConnected => Buffer.Channel is not null;

    /// <summary>It has answered the capability probe, and has not been disconnected for long since.</summary>
    public bool IsPresent { get; set; }

    /// <summary>When it last ceased to be present.</summary>
    public TimeSpan? GoneAt { get; set; }

    /// <summary>How many times it has connected.</summary>
    public int Connections { get; set; }

    public bool HasMeters { get; set; }

    /// <summary>The probe that it has yet to answer in full.</summary>
    public CapabilityProbe? Probe { get; set; }

    public override string ToString() => Name;
}
