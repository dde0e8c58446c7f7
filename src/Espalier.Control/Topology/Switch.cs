using Espalier.Control.Packets;
using Espalier.Control.Southbound;
using Espalier.Core;

namespace Espalier.Control.Topology;

/// <summary>A switch as a node of the network. It keeps its node and ports when it is gone.</summary>
internal sealed class Switch(Datapath datapath, NodeId node)
{
    public Datapath Datapath => datapath;

    public NodeId Node => node;

    /// <summary>Its dense id.</summary>
    public int Index => node.Index;

    public string Name => datapath.Name;

    public TableWriter Tables { get; } = datapath.Tables;

    public bool HasMeters => datapath.HasMeters;

    public bool HasFastFailover => datapath.Capabilities.HasFastFailover;

    /// <summary>24 bits that stand for it in Ethernet addresses.</summary>
    public ulong Hash => (datapath.Id.Value * 0x9E37_79B9_7F4A_7C15) >> 40;

    /// <summary>It sends a probe to this address back, with no controller. That shows that it still forwards.</summary>
    public MacAddress Mirror => new(0x0B45_5300_0000 | Hash);

    public SortedList<uint, Port> Ports { get; } = [];

    /// <summary>By interface, the VLAN settings that a sidecar has found in the switch's database.</summary>
    public Dictionary<string, PortVlans> OwnVlans { get; set; } = [];

    /// <summary>Null until a channel is pinned to it. It is none of its <see cref="Ports"/>.</summary>
    public Port? Anchor { get; set; }

    public IEnumerable<Port> HostPorts => Ports.Values.Where(port => port.Role == PortRole.Host);

    /// <summary>The port that a packet came in by: its bond, if it is a member of one.</summary>
    public Port? PortFor(uint number)
    {
        // Ports are mostly numbered from 1, and then need no search.
        var key = datapath.Bonds.PortOf(number);
        var index = key - 1 < Ports.Count && Ports.GetKeyAtIndex((int)key - 1) == key
            ? (int)key - 1
            : Ports.IndexOfKey(key);
        return index < 0 ? null : Ports.GetValueAtIndex(index);
    }

    /// <summary>Sends a frame out of some ports, with a packet-out.</summary>
    public void Send(ReadOnlySpan<uint> ports, ReadOnlySpan<byte> frame) => datapath.Send(ports, frame);

    public override string ToString() => Name;
}
