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

    /// <summary>
    /// Its routes take frames of any VLAN, as those of release 0.1.0 did. That release did not note a host's VLAN, so
    /// they stay until the host has had time to be heard on each. Its port carries every tag.
    /// </summary>
    public bool IsRoutedOnAnyVlan { get; set; }

    /// <summary>When it came here from another port, if it did.</summary>
    public TimeSpan? MovedAt { get; init; }

    /// <summary>How many moves it has made that followed each other closely.</summary>
    public int Moves { get; init; }
}
