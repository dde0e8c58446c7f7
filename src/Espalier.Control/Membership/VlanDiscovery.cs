using Espalier.Control.Topology;

namespace Espalier.Control.Membership;

/// <summary>
/// Queries a VLAN once on every port when a stream first shows that it is in use. A viewer there may have joined before
/// its port was ours, and said nothing since. Those who answer get a segment, and are queried from then on.
/// </summary>
internal sealed class VlanDiscovery(Fabric fabric, Segments segments, Querier querier)
{
    private readonly HashSet<Lan> queried = [];

    public void OnStream(Lan lan)
    {
        if (lan.Vlan != default && queried.Add(lan))
        {
            foreach (var port in fabric.Ports.Where(port => port.Role == PortRole.Host && port.Vlans.Carries(lan.Vlan)
                && !segments.Of(port).Any(segment => segment.Lan == lan)))
            {
                querier.QueryOnce(port, lan);
            }
        }
    }
}
