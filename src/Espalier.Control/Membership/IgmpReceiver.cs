using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Membership;

/// <summary>Reads IGMP packets, hands on their records and queries, and counts those that are of no use.</summary>
internal sealed class IgmpReceiver(
    Timers timers,
    ActiveConfiguration settings,
    PortLimits limits,
    DiscardLog discards,
    Querier querier,
    RouterPorts routers,
    UpstreamReporter reporter,
    LeavePolicy leaves,
    MembershipTracker membership)
{
    /// <summary>A multicast router's announcement of itself (RFC 4286, section 3.2).</summary>
    private const byte RouterAdvertisement = 0x30;

    private readonly EarlyPackets early = new(timers, discards);
    private readonly IdTable<TokenBucket> buckets = new();

    /// <summary>Acts on what the port has said so far. The other parts must have heard of its role first.</summary>
    public void OnRoleChanged(Port port)
    {
        if (port.Role == PortRole.Host)
        {
            foreach (var (from, bytes, receivedAt) in early.Take(port))
            {
                Ipv4Packet.TryRead(bytes, out var packet);
                Receive(from, packet, receivedAt);
            }
        }
        else if (port.Role != PortRole.Probing)
        {
            early.Discard(port);
        }
    }

    public void Receive(in Station from, in Ipv4Packet packet, TimeSpan receivedAt)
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
        else
        {
            leaves.OnHeard(from);
            Read(from, packet, receivedAt);
        }
    }

    private static DiscardCause FaultOf(in Ipv4Packet packet) => packet switch
    {
        { IsFragment: true } or { Payload.Length: < 8 } => DiscardCause.Malformed,
        _ when !IgmpReport.IsIntactIgmp(packet) => DiscardCause.Checksum,
        { Payload: [IgmpReport.Version3 or IgmpQuery.Type, ..] } => DiscardCause.Malformed,
        _ => DiscardCause.UnknownType,
    };

    private void Read(in Station from, in Ipv4Packet packet, TimeSpan receivedAt)
    {
        if (IgmpReport.TryRead(packet, out var report))
        {
            OnReport(from, report, receivedAt);
        }
        else if (IgmpQuery.TryRead(packet, out var query))
        {
            OnQuery(from, query);
        }
        else if (!IgmpReport.IsIntactIgmp(packet) || packet.Payload is not [RouterAdvertisement, var seconds, ..])
        {
            discards.Add(from, FaultOf(packet));
        }
        else if (!routers.OnAdvertisement(from, TimeSpan.FromSeconds(seconds)))
        {
            discards.Add(from, DiscardCause.NotARouterPort);
        }
    }

    private void OnQuery(in Station from, in IgmpQuery query)
    {
        var isRouterPort = routers.OnQuery(from, query);
        var hasWon = querier.YieldsTo(from.Port, from.Address, query);
        if (isRouterPort)
        {
            reporter.OnQuery(from.Port, query);
        }
        else if (!hasWon)
        {
            discards.Add(from, DiscardCause.IgnoredQuery);
        }
    }

    /// <summary>A report counts once under each cause that any of its records is discarded for.</summary>
    private void OnReport(in Station from, IgmpReport report, TimeSpan receivedAt)
    {
        var (valid, causes) = (0, 0);
        foreach (var record in report)
        {
            valid++;
            if (membership.Apply(from, report.Version, record, receivedAt) is { } cause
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
