using Espalier.Control.Bridging;
using Espalier.Control.Membership;
using Espalier.Control.Multicast;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Control.Unicast;
using Espalier.OpenFlow;

namespace Espalier.Control.Dispatch;

/// <summary>Hands the packet of each packet-in to the part that it is for.</summary>
internal sealed class PacketInDispatcher(
    LinkDiscovery discovery,
    HostTable hosts,
    Querier querier,
    MembershipTracker membership,
    StreamTable streams,
    Senders senders,
    TunnelRelay tunnels,
    ArpResolver addresses)
{
    /// <summary>Open vSwitch drops packet-ins, and does not say so, once 100 are waiting to be sent.</summary>
    private const int LossyBurst = 90;

    private static readonly TimeSpan BurstWindow = TimeSpan.FromMilliseconds(20);

    /// <summary>By switch, the packet-ins that have come close together.</summary>
    private readonly IdTable<(TimeSpan Since, int Count)> bursts = new();

    public long Count { get; private set; }

    public void Receive(Switch from, in PacketIn packet, TimeSpan receivedAt)
    {
        Count++;
        WatchForBurst(from, receivedAt);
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
        else if (frame.Destination == ArpResolver.OwnMac)
        {
            if (frame.EtherType == EthernetFrame.Arp && ArpPacket.TryRead(frame.Payload, out var reply))
            {
                addresses.OnReply(port, reply);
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
            OnIpv4(port, packet, frame, ip, receivedAt);
        }
    }

    private void OnIpv4(Port port, in PacketIn packet, in EthernetFrame frame, in Ipv4Packet ip, TimeSpan receivedAt)
    {
        if (ip.Protocol == Ipv4Packet.Igmp)
        {
            membership.OnIgmp(port, frame.Source, ip, receivedAt);
        }
        else if (new RuleKey(packet.Cookie) is { Kind: RuleKind.Ingress } key)
        {
            if (streams.Find(port.Switch, key) is { } stream)
            {
                tunnels.Add(stream, packet.Data, frame.Payload.Length);
            }
        }
        else if (packet.Table == Table.Sample)
        {
            senders.OnSample(new StreamKey(port, ip.Source, new GroupKey(ip.Destination)), packet.Data.Length);
        }
        else if (ip.Destination is { IsMulticast: true, IsLinkLocalMulticast: false })
        {
            senders.OnPacket(new StreamKey(port, ip.Source, new GroupKey(ip.Destination)), packet.Data);
        }
    }

    private void WatchForBurst(Switch from, TimeSpan receivedAt)
    {
        ref var burst = ref bursts[from.Index];
        burst = receivedAt - burst.Since > BurstWindow ? (receivedAt, 1) : (burst.Since, burst.Count + 1);
        if (burst.Count == LossyBurst)
        {
            querier.QueryForLostReports(from);
        }
    }
}
