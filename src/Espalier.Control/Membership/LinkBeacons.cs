using Espalier.Control.Lineup;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Membership;

/// <summary>
/// Keeps a snooping switch inside a link transparent. No report crosses a link, so such a switch would drop its streams
/// unless it takes both ends for routers.
/// </summary>
internal sealed class LinkBeacons(Timers timers, Fabric fabric, RouterBeacon beacon)
{
    /// <summary>The first waits for the entries of the far end, and the second makes up for its loss.</summary>
    private static readonly TimeSpan[] FirstDelays = [TimeSpan.FromMilliseconds(20), TimeSpan.FromSeconds(1)];

    /// <summary>The untagged network, and each VLAN that has had a stream.</summary>
    private readonly HashSet<Lan> lans = [new(default, IsV6: false), new(default, IsV6: true)];

    public void Start() => timers.Every(RouterBeacon.Period, () =>
    {
        Send(fabric.Links, lans);
        return true;
    });

    public void OnLinkChanged(InterSwitchLink link)
    {
        foreach (var delay in link.IsUp ? FirstDelays : [])
        {
            timers.After(delay, () => Send([link], lans));
        }
    }

    public void OnStreamsChanged(Lan lan)
    {
        if (lans.Add(lan))
        {
            Send(fabric.Links, [lan]);
        }
    }

    private void Send(IEnumerable<InterSwitchLink> links, IEnumerable<Lan> on)
    {
        foreach (var link in links.Where(link => link.IsUp))
        {
            foreach (var lan in on)
            {
                beacon.SendOnLink(link.A, lan);
                beacon.SendOnLink(link.B, lan);
            }
        }
    }
}
