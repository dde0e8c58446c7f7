using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Membership;

/// <summary>
/// Reads IGMP and MLD packets, hands on their records and queries, and counts those that are of no use.
/// </summary>
internal sealed class IgmpReceiver(
    Timers timers,
    ActiveConfiguration settings,
    PortLimits limits,
    DiscardLog discards,
    Segments segments,
    SolicitedNodes addresses,
    LinkScopeGroups linkScope,
    Querier querier,
    RouterBeacon beacon,
    RouterPorts routers,
    UpstreamReporter reporter,
    LeavePolicy leaves,
    MembershipTracker membership)
{
    private readonly EarlyPackets early = new(timers, discards);
    private readonly IdTable<TokenBucket> buckets = new();

    /// <summary>Acts on what the port has said so far. The other parts must have heard of its role first.</summary>
    public void OnRoleChanged(Port port)
    {
        if (port.Role == PortRole.Host)
        {
            foreach (var (from, bytes, receivedAt) in early.Take(port))
            {
                IpPacket.TryRead(bytes, out var packet);
                Receive(from, packet, receivedAt);
            }
        }
        else if (port.Role != PortRole.Probing)
        {
            early.Discard(port);
        }
    }

    /// <param name="from">Its VLAN is the tag that the frame came with.</param>
    public void Receive(in Station from, in IpPacket packet, TimeSpan receivedAt)
    {
        var port = from.Port;
        if (port.Role == PortRole.InterSwitch)
        {
            discards.Add(from, DiscardCause.NotAHostPort);
        }
        else if (port.Role != PortRole.Host)
        {
            early.Hold(from, packet.Bytes, receivedAt);
        }
        else if (!buckets[port.Index].TryTake(timers.Now, settings.Current.Limits.ReportsPerSecond))
        {
            limits.Refuse(Limit.Reports, port);
            discards.Add(from, DiscardCause.ReportLimit);
            querier.QueryForLostReports(port.Switch);
        }
        else if (segments.Open(from, packet.IsV6, out var cause) is { } segment)
        {
            var station = new Station(port, from.Mac, from.Address, segment.Lan.Vlan);
            leaves.OnHeard(segment, station);
            Read(segment, station, packet, receivedAt);
        }
        else
        {
            discards.Add(from, cause);
        }
    }

    private static DiscardCause FaultOf(in IpPacket packet) => packet switch
    {
        { IsFragment: true } or { Payload.Length: < 8 } => DiscardCause.Malformed,
        _ when !IgmpReport.IsIntactIgmp(packet) => DiscardCause.Checksum,
        { Payload: [IgmpReport.Version3 or IgmpQuery.Type, ..] } or { IsV6: true } => DiscardCause.Malformed,
        _ => DiscardCause.UnknownType,
    };

    private void Read(Segment segment, in Station from, in IpPacket packet, TimeSpan receivedAt)
    {
        if (IgmpReport.TryRead(packet, out var report))
        {
            OnReport(segment, from, report, receivedAt);
        }
        else if (IgmpQuery.TryRead(packet, out var query))
        {
            OnQuery(segment, from, query);
        }
        else if (RouterDiscovery.TryRead(packet, out var message))
        {
            OnRouterDiscovery(segment, from, message);
        }
        else
        {
            discards.Add(from, FaultOf(packet));
        }
    }

    private void OnRouterDiscovery(Segment segment, in Station from, RouterDiscovery message)
    {
        if (message.Kind == RouterMessage.Solicitation)
        {
            beacon.Advertise(segment);
        }
        else if (message.Kind == RouterMessage.Termination)
        {
            routers.OnTermination(segment);
            beacon.Solicit(segment);
        }
        else if (!routers.OnAdvertisement(segment, from, message.Interval))
        {
            discards.Add(from, DiscardCause.NotARouterPort);
        }
    }

    private void OnQuery(Segment segment, in Station from, in IgmpQuery query)
    {
        var isRouterPort = routers.OnQuery(segment, from, query);
        var hasWon = querier.YieldsTo(segment, from.Address, query);
        if (isRouterPort)
        {
            reporter.OnQuery(segment, query);
        }
        else if (!hasWon)
        {
            discards.Add(from, DiscardCause.IgnoredQuery);
        }
    }

    /// <summary>A report counts once under each cause that any of its records is discarded for.</summary>
    private void OnReport(Segment segment, in Station from, IgmpReport report, TimeSpan receivedAt)
    {
        var (valid, causes) = (0, 0);
        foreach (var record in report)
        {
            valid++;
            addresses.OnReported(from, record.Group);
            if (record.Type is RecordType.IsExclude or RecordType.ToExclude || record.Sources.Count > 0)
            {
                linkScope.OnReported(segment, record.Group);
            }

            if (membership.Apply(segment, from, report.Version, record, receivedAt) is { } cause
                && (causes & (1 << (int)cause)) == 0)
            {
                causes |= 1 << (int)cause;
                discards.Add(from, cause, record.Group);
            }
        }

        if (valid == 0 || valid < report.RecordCount)
        {
            discards.Add(from, DiscardCause.InvalidRecord);
        }
    }
}
