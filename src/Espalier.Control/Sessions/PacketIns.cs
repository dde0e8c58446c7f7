using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>Hands each packet that a switch passes up to the part that it is for.</summary>
internal sealed class PacketIns(
    Context context,
    LinkDiscovery discovery,
    Membership membership,
    Senders senders,
    HostTable hosts,
    AddressBook addresses)
{
    /// <summary>Open vSwitch drops packet-ins, and does not say so, once 100 are waiting to be sent.</summary>
    private const int Crowd = 90;
    private static readonly TimeSpan CrowdWindow = TimeSpan.FromMilliseconds(20);

    public void Receive(Switch from, in PacketIn packet, TimeSpan receivedAt)
    {
        context.Counters.PacketIns++;
        WatchForCrowd(from, receivedAt);
        if (!from.Ports.TryGetValue(packet.InPort, out var port) || !EthernetFrame.TryRead(packet.Data, out var frame))
        {
            return;
        }

        if (frame.EtherType == EthernetFrame.Lldp)
        {
            if (LldpProbe.TryRead(frame.Payload, out var probe))
            {
                discovery.OnProbe(port, probe, receivedAt);
            }
        }
        else if (packet.Table == Table.Learn)
        {
            hosts.Learn(frame.Source, port);
        }
        else if (frame.Destination == AddressBook.Asker)
        {
            if (frame.EtherType == EthernetFrame.Arp && ArpPacket.TryRead(frame.Payload, out var answer))
            {
                addresses.OnAnswer(port, answer);
            }
        }
        else if (packet.Table == Table.Forward)
        {
            hosts.Learn(frame.Source, port);
            hosts.Relay(port, frame, packet.Data);
        }
        else if (port.Role == PortRole.Host && frame.EtherType == EthernetFrame.Ipv4
            && Ipv4Packet.TryRead(frame.Payload, out var ip))
        {
            if (ip.Protocol == Ipv4Packet.Igmp)
            {
                OnIgmp(port, frame.Source, ip, receivedAt);
            }
            else if (new RuleKey(packet.Cookie) is { Kind: RuleKind.Ingress } key)
            {
                senders.OnRegister(from, key, packet.Data, frame.Payload.Length);
            }
            else if (ip.Destination is { IsMulticast: true, IsLinkLocalMulticast: false })
            {
                senders.OnPacket(new StreamKey(port, ip.Source, ip.Destination), frame.Source, packet.Data);
            }
        }
    }

    private void OnIgmp(Port port, MacAddress mac, in Ipv4Packet packet, TimeSpan receivedAt)
    {
        if (!port.Reports.TryTake(context.Now, context.Configuration.Limits.ReportsPerSecond))
        {
            context.Refuse(Limit.Reports, port);
            membership.Querier.CatchUp(port.Switch);
        }
        else if (IgmpReport.TryRead(packet, out var report))
        {
            membership.Ports.OnReport(port, mac, packet.Source, report, receivedAt);
        }
        else if (IgmpQuery.TryRead(packet, out var query))
        {
            membership.Querier.OnQuery(port, packet.Source, query);
        }
    }

    private void WatchForCrowd(Switch from, TimeSpan receivedAt)
    {
        var (since, count) = from.Crowd;
        from.Crowd = receivedAt - since > CrowdWindow ? (receivedAt, 1) : (since, count + 1);
        if (from.Crowd.Count == Crowd)
        {
            membership.Querier.CatchUp(from);
        }
    }
}
