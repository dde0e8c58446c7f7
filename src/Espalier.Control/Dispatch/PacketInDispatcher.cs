using Espalier.Control.Bridging;
using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Packets;
using Espalier.Control.Pipeline;
using Espalier.Control.Planning;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Primitives;
using Espalier.Control.Rollout;
using Espalier.Control.Sources;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.OpenFlow;

namespace Espalier.Control.Dispatch;

/// <summary>Hands the packet of each packet-in to the part that it is for.</summary>
internal sealed class PacketInDispatcher(
    DiscardLog discards,
    LinkDiscovery discovery,
    HostTable hosts,
    UnicastRelay unicast,
    Segments segments,
    Querier querier,
    IgmpReceiver igmp,
    PimSnooping pim,
    StreamTable streams,
    Senders senders,
    PacketRelay relay,
    TunnelRelay tunnels,
    AddressResolver addresses)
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
        if (from.PortFor(packet.InPort) is not { } port)
        {
            discards.Count(DiscardCause.NotAHostPort);
        }
        else if (!EthernetFrame.TryRead(packet.Data, out var frame))
        {
            discards.Count(DiscardCause.Malformed);
        }
        else if (frame.EtherType == EthernetFrame.Lldp)
        {
            OnLldp(port, frame, receivedAt);
        }
        else if (LoopChecks.IsSource(frame.Source))
        {
            discovery.Loops.OnCheck(port, packet.Data);
        }
        else if (packet.Table is Table.Learn or Table.Forward)
        {
            OnBridged(port, packet, frame);
        }
        else if (frame.EtherType is EthernetFrame.Ipv4 or EthernetFrame.Ipv6)
        {
            OnIp(port, packet, frame, receivedAt);
        }
    }

    /// <summary>Takes a frame whose source or destination is not known.</summary>
    private void OnBridged(Port port, in PacketIn packet, in EthernetFrame frame)
    {
        // By these tables an access port's frame has its tag, unless the entries are older than the setting.
        var vlan = new VlanId(frame.VlanId);
        if (port.Role == PortRole.Host)
        {
            vlan = port.Vlans.VlanOf(vlan) ?? vlan;
            if (!port.Vlans.Carries(vlan))
            {
                return;
            }
        }

        if (packet.Table == Table.Forward && frame.Destination == AddressProbes.OwnMac)
        {
            addresses.OnReply(port, vlan, frame);
            return;
        }

        hosts.Learn(frame.Source, vlan, port);
        if (packet.Table == Table.Forward)
        {
            unicast.Relay(port, vlan, frame, packet.Data);
        }
    }

    private void OnLldp(Port port, in EthernetFrame frame, TimeSpan receivedAt)
    {
        var cause = LldpProbe.TryRead(frame.Payload, out var probe)
            ? discovery.OnProbe(port, frame.Destination, probe, receivedAt)
            : LldpPacket.TryRead(frame.Payload, out _) ? DiscardCause.ForeignLldp
            : DiscardCause.Malformed;
        if (cause is not null)
        {
            discards.Add(new Station(port, frame.Source), cause.Value);
        }
    }

    private void OnIp(Port port, in PacketIn packet, in EthernetFrame frame, TimeSpan receivedAt)
    {
        if (!IpPacket.TryRead(frame, out var ip))
        {
            discards.Add(
                new Station(port, frame.Source, IpPacket.ClaimedSource(frame.Payload)),
                IpPacket.HasWrongChecksum(frame.Payload) ? DiscardCause.Checksum : DiscardCause.Malformed);
        }
        else if (ip.IsMembership)
        {
            igmp.Receive(new Station(port, frame.Source, ip.Source, new VlanId(frame.VlanId)), ip, receivedAt);
        }
        else if (port.Role != PortRole.Host)
        {
            discards.Count(DiscardCause.NotAHostPort);
        }
        else if (ip is { Protocol: IpPacket.Pim, Destination.IsLinkLocalMulticast: true })
        {
            pim.Receive(new Station(port, frame.Source, ip.Source, new VlanId(frame.VlanId)), ip);
        }
        else if (new RuleKey(packet.Cookie) is { Kind: RuleKind.Ingress } key)
        {
            if (StreamCompiler.Find(streams, port.Switch, key) is { } stream)
            {
                tunnels.Add(stream, packet.Data, frame.Payload.Length);
            }
        }
        else if (packet.Table == Table.ArpAndSamples)
        {
            // It has its VLAN's tag by now, whatever it came with.
            var group = new GroupKey(ip.Destination, new VlanId(frame.VlanId));
            senders.OnSample(new StreamKey(port, ip.Source, group), packet.Data);
        }
        else if (ip.Destination is { IsMulticast: true, IsLinkLocalMulticast: false })
        {
            OnNewSender(port, frame, ip, packet.Data);
        }
    }

    private void OnNewSender(Port port, in EthernetFrame frame, in IpPacket ip, ReadOnlySpan<byte> bytes)
    {
        var from = new Station(port, frame.Source, ip.Source, new VlanId(frame.VlanId));
        if (segments.Open(from, ip.IsV6, out var cause) is not { Lan: var lan })
        {
            discards.Add(from, cause, ip.Destination);
            return;
        }

        var key = new StreamKey(port, ip.Source, new GroupKey(ip.Destination, lan.Vlan));
        var isFirst = streams.Find(key) is not { IsAwaited: false };
        if (senders.OnPacket(key, bytes, frame.HasTag) is { } stream)
        {
            relay.AddEarlyPacket(stream, bytes, isFirst && !stream.IsAwaited);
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
