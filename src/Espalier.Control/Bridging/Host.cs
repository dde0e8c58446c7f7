using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Bridging;

/// <summary>A station that has sent something on a VLAN, and the switches that have a route to it.</summary>
internal sealed class Host(HostKey key, Port port)
{
    public HostKey Key => key;

    public MacAddress Mac => key.Mac;

    public VlanId Vlan => key.Vlan;

    public Port Port => port;

    public HashSet<Switch> Routed { get; } = [];

    /// <summary>When it came here from another port, if it did.</summary>
    public TimeSpan? MovedAt { get; init; }

    /// <summary>How many moves it has made that followed each other closely.</summary>
    public int Moves { get; init; }
}
