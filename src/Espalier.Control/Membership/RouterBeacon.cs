using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>
/// Makes a snooping switch behind a host port pass reports up to us, whoever the querier is.
/// </summary>
/// <remarks>
/// Such a switch learns its router ports from queries whose source is not 0.0.0.0 (RFC 4541, section 2.1.1). Our real
/// queries cannot borrow an address, because a host that filters by reverse path would drop them. So the beacon is a
/// query that no host has to hear: one for 224.0.0.1, which is never reported (RFC 3376, section 5).
/// </remarks>
internal sealed class RouterBeacon(Timers timers, ActiveConfiguration settings)
{
    /// <summary>How long another network's beacon holds: for three periods, and a little.</summary>
    public static readonly TimeSpan Lifetime = TimeSpan.FromSeconds(170);

    /// <summary>Open vSwitch forgets a router port after 180 s.</summary>
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(55);

    public static readonly IpAddress AllSystems = IpAddress.Parse("224.0.0.1");

    /// <summary>It is reserved, and higher than any router's address, so it wins no election.</summary>
    public static readonly IpAddress ReservedSource = IpAddress.Parse("240.0.0.1");

    /// <summary>Sends a beacon now, and then periodically for as long as the port keeps its role.</summary>
    public void Start(Port port)
    {
        var epoch = port.Epoch;
        Send(port);
        timers.Every(Period, () =>
        {
            if (port.Epoch == epoch)
            {
                Send(port);
            }

            return port.Epoch == epoch;
        });
    }

    public void Send(Port port)
    {
        if (port.Role == PortRole.Host)
        {
            var igmp = settings.Current.Igmp;
            var from = (port.Mac, igmp.Querier == IpAddress.Any ? ReservedSource : igmp.Querier);
            Span<byte> buffer = stackalloc byte[EthernetFrame.MinimumSize];
            port.Send(
                IgmpQuery.Write(buffer, from, AllSystems, igmp.ResponseTime, igmp.Robustness, igmp.QueryInterval));
        }
    }
}
