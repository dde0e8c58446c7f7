using Espalier.Control.Lineup;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Membership;

/// <summary>
/// While a VLAN has a stream, queries it on the ports that have no segment of it. A viewer there may have joined before
/// its port was ours, or its report was lost. Those who answer get a segment, and are queried like any other.
/// </summary>
internal sealed class VlanDiscovery(
    Timers timers, ActiveConfiguration settings, Fabric fabric, Segments segments, Querier querier)
{
    private readonly HashSet<Lan> active = [];
    private readonly Dictionary<Lan, int> streams = [];

    /// <summary>A stream has been opened on a LAN, or with -1 closed.</summary>
    public void CountStream(Lan lan, int change)
    {
        streams[lan] = streams.GetValueOrDefault(lan) + change;
        if (lan.Vlan != default && active.Add(lan))
        {
            QueryWhileActive(lan);
        }
    }

    public void OnPortChanged(Port port)
    {
        foreach (var lan in active)
        {
            Query(port, lan);
        }
    }

    private void QueryWhileActive(Lan lan)
    {
        if (streams[lan] == 0)
        {
            active.Remove(lan);
            return;
        }

        foreach (var port in fabric.Ports)
        {
            Query(port, lan);
        }

        timers.After(settings.Current.Igmp.QueryInterval, () => QueryWhileActive(lan));
    }

    private void Query(Port port, Lan lan)
    {
        if (port.Role == PortRole.Host && port.Vlans.Carries(lan.Vlan)
            && !segments.Of(port).Any(segment => segment.Lan == lan))
        {
            querier.QueryOnce(port, lan);
        }
    }
}
