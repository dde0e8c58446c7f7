using Espalier.Control.Lineup;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>
/// Makes a snooping switch take our port for a router's, whoever the querier is. It then passes reports and streams to
/// us (RFC 4541, section 2.1).
/// </summary>
/// <remarks>
/// Open vSwitch learns its router ports from queries whose source is not 0.0.0.0. So it gets a beacon: a query for
/// 224.0.0.1 or ff02::1, which is never reported (RFC 3376, section 5). A Linux bridge learns nothing from that, and
/// gets an advertisement (RFC 4286).
/// </remarks>
internal sealed class RouterBeacon(Timers timers, ActiveConfiguration settings, RouterPorts routers)
{
    /// <summary>How long another network's beacon holds: for three periods, and a little.</summary>
    public static readonly TimeSpan Lifetime = TimeSpan.FromSeconds(170);

    /// <summary>Open vSwitch forgets a router port after 180 s.</summary>
    public static readonly TimeSpan Period = TimeSpan.FromSeconds(55);

    /// <summary>The router ports that get advertisements all the same.</summary>
    private readonly HashSet<Segment> downstream = [];

    /// <summary>Sends a beacon now, and then periodically for as long as the segment is open.</summary>
    public void Start(Segment segment)
    {
        Send(segment);
        Solicit(segment);
        timers.Every(Period, () =>
        {
            Send(segment);
            return segment.IsOpen;
        });
    }

    public void Send(Segment segment)
    {
        segment.Send(BeaconOf(segment.Port, segment.Lan));
        Advertise(segment);
    }

    /// <summary>Sends both messages out of the end of a link, for a switch that may lie in between.</summary>
    public void SendOnLink(Port end, Lan lan)
    {
        end.Send(EthernetFrame.Retagged(BeaconOf(end, lan), lan.Vlan.Value));
        end.Send(EthernetFrame.Retagged(AdvertisementOf(end, lan), lan.Vlan.Value));
    }

    /// <summary>A feed gets none, since a bridge would then send us every group unasked.</summary>
    public void Advertise(Segment segment)
    {
        if (routers.KindOf(segment) is null or { IsDomain: true } || downstream.Contains(segment))
        {
            segment.Send(AdvertisementOf(segment.Port, segment.Lan));
        }
    }

    public void Solicit(Segment segment) => Send(segment, RouterMessage.Solicitation);

    /// <summary>
    /// Says whether a router port may lead to a bridge that queries, and has viewers of ours behind it.
    /// </summary>
    /// <returns>Whether its advertisements begin now.</returns>
    public bool SetDownstream(Segment router, bool isDownstream)
    {
        if (isDownstream && downstream.Add(router))
        {
            Advertise(router);
            return true;
        }

        if (!isDownstream && downstream.Remove(router) && routers.Contains(router))
        {
            Send(router, RouterMessage.Termination);
        }

        return false;
    }

    private void Send(Segment segment, RouterMessage kind) =>
        segment.Send(new RouterDiscovery(kind).ToFrame(SourceAt(segment.Port, segment.Lan)));

    private (MacAddress, IpAddress) SourceAt(Port port, Lan lan) =>
        (port.Mac, settings.Current.Igmp.Querier is { IsUnspecified: false } own && !lan.IsV6
            ? own
            : lan.LosingAddress);

    private byte[] BeaconOf(Port port, Lan lan)
    {
        var (igmp, buffer) = (settings.Current.Igmp, new byte[IgmpQuery.MostBytes]);
        return IgmpQuery
            .Write(buffer, SourceAt(port, lan), lan.AllSystems, igmp.ResponseTime, igmp.Robustness, igmp.QueryInterval)
            .ToArray();
    }

    private byte[] AdvertisementOf(Port port, Lan lan) => new RouterDiscovery(RouterMessage.Advertisement, Period)
    {
        QueryInterval = settings.Current.Igmp.QueryInterval,
        Robustness = settings.Current.Igmp.Robustness,
    }.ToFrame(SourceAt(port, lan));
}
