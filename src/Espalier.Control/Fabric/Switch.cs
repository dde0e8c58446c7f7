using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>A switch that has connected at some time. It keeps its node and ports when it goes.</summary>
internal sealed class Switch
{
    public Switch(SwitchId id, NodeId node, Context context, Outbox outbox)
    {
        Id = id;
        Node = node;
        Name = id.ToString();
        Wire = new Wire(outbox);
        Tables = new TableWriter(this, context, outbox);
    }

    public SwitchId Id { get; }

    public NodeId Node { get; }

    public string Name { get; set; }

    public Wire Wire { get; }

    public TableWriter Tables { get; }

    public SortedList<uint, Port> Ports { get; } = [];

    /// <summary>It is part of the network: its ports are known, and it has not been out of touch for long.</summary>
    public bool IsPresent { get; set; }

    public TimeSpan? GoneAt { get; set; }

    /// <summary>How many times it has connected.</summary>
    public int Connections { get; set; }

    public bool HasMeters { get; set; }

    /// <summary>The packet-ins that have come close together.</summary>
    public (TimeSpan Since, int Count) Crowd { get; set; }

    /// <summary>The round trip of the control channel.</summary>
    public LeastOfRecent RoundTrip { get; } = new();

    /// <summary>When the last echo that it answered was sent. Nothing from before then is stuck in a queue.</summary>
    public TimeSpan AnsweredUpTo { get; set; }

    /// <summary>The streams that enter the network here.</summary>
    public int Senders { get; set; }

    /// <summary>The paths of reservations that start here.</summary>
    public int PathMeters { get; set; }

    public IEnumerable<Port> HostPorts => Ports.Values.Where(port => port.Role == PortRole.Host);

    public override string ToString() => Name;
}
