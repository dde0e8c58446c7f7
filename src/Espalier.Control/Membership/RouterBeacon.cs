using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>
/// Makes a snooping switch behind a host port pass reports up to us, whoever the querier is.
/// </summary>
/// <remarks>
/// Such a switch learns its router ports from queries whose source is not 0.0.0.0 (RFC 4541, section 2.1.1). Our real
/// queries cannot borrow an address, because a host that filters by reverse path would drop them. So the beacon is a
/// query that no host has to hear: one for 224.0.0.1 or ff02::1, which is never reported (RFC 3376, section 5).
/// </remarks>
internal sealed class RouterBeacon(Timers timers, ActiveConfiguration settings)
{
    /// <summary>How long another network's beacon holds: for three periods, and a little.</summary>
    public static readonly TimeSpan Lifetime = TimeSpan.FromSeconds(170);

    /// <summary>Open vSwitch forgets a router port after 180 s.</summary>
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(55);

    /// <summary>Sends a beacon now, and then periodically for as long as the segment is open.</summary>
    public void Start(Segment segment)
    {
        Send(segment);
        timers.Every(Period, () =>
        {
            Send(segment);
            return segment.IsOpen;
        });
    }

    public void Send(Segment segment)
    {
        var (igmp, lan) = (settings.Current.Igmp, segment.Lan);
        var from = (segment.Port.Mac, lan.IsV6 || igmp.Querier == IpAddress.Any ? lan.LosingAddress : igmp.Querier);
        Span<byte> buffer = stackalloc byte[IgmpQuery.MostBytes];
        segment.Send(
            IgmpQuery.Write(buffer, from, lan.AllSystems, igmp.ResponseTime, igmp.Robustness, igmp.QueryInterval));
    }
}
