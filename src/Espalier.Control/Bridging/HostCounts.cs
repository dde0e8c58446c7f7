using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Settings;

namespace Espalier.Control.Bridging;

/// <summary>How many hosts each port has, and on which VLANs.</summary>
internal sealed class HostCounts
{
    /// <summary>By port. Most never have a tagged host, and so no dictionary.</summary>
    private readonly IdTable<(int All, int Untagged, Dictionary<VlanId, int>? Tagged)> ports = new();

    public int At(Port port) => ports[port.Index].All;

    public int At(Port port, VlanId vlan) =>
        vlan == default ? ports[port.Index].Untagged : ports[port.Index].Tagged?.GetValueOrDefault(vlan) ?? 0;

    /// <summary>The VLANs of a port's hosts, but for the untagged network.</summary>
    public IEnumerable<VlanId> VlansAt(Port port) => ports[port.Index].Tagged?.Keys ?? Enumerable.Empty<VlanId>();

    /// <summary>The limit that one more host would go over, if any.</summary>
    public Limit? LimitMetBy(Port port, VlanId vlan, Limits limits) =>
        At(port) >= limits.HostsPerPort ? Limit.Hosts
        : vlan != default && port.Vlans == PortVlans.All && At(port, vlan) == 0
            && (ports[port.Index].Tagged?.Count ?? 0) >= limits.VlansPerPort ? Limit.Vlans
        : null;

    public void Add(Host host, int change)
    {
        var count = At(host.Port, host.Vlan) + change;
        ref var row = ref ports[host.Port.Index];
        row.All += change;
        host.Port.Occupants += change;
        if (host.Vlan == default)
        {
            row.Untagged = count;
        }
        else if (count == 0)
        {
            row.Tagged?.Remove(host.Vlan);
        }
        else
        {
            (row.Tagged ??= [])[host.Vlan] = count;
        }
    }
}
