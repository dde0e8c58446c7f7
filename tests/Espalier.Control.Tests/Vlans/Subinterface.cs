using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>An address that a host has under one tag. It answers ARP or neighbour solicitations for it.</summary>
internal sealed class Subinterface
{
    /// <param name="tag">0 for none.</param>
    public Subinterface(ModelHost host, string address, int tag = 0)
    {
        (Host, Ip, Tag) = (host, IpAddress.Parse(address), tag);
        host.Received += Answer;
    }

    public ModelHost Host { get; }

    public IpAddress Ip { get; }

    public int Tag { get; }

    public bool IsMute { get; set; }

    /// <summary>A datagram with no tag yet.</summary>
    public byte[] Udp(Subinterface to, int sourcePort = 5004) =>
        HostFrames.Udp((Host.Mac, Ip), (to.Host.Mac, to.Ip), sourcePort: (ushort)sourcePort);

    public byte[] WithTag(byte[] frame) => Tag == 0 ? frame : frame.Tagged(Tag);

    public PacketWalk Walk(Subinterface to, int sourcePort = 5004) =>
        PacketWalk.From(Host, WithTag(Udp(to, sourcePort)));

    /// <summary>Broadcasts something, so that it is learnt.</summary>
    public void Announce() => Host.Send(WithTag(Reach.Broadcast(Host.Mac)));

    private void Answer(byte[] bytes)
    {
        if (IsMute || !EthernetFrame.TryRead(bytes, out var frame) || frame.VlanId != Tag)
        {
            return;
        }

        var reply = frame.EtherType == EthernetFrame.Arp && ArpPacket.TryRead(frame.Payload, out var arp)
            && arp.IsRequest && arp.TargetIp == Ip
                ? new ArpPacket(false, Host.Mac, Ip, arp.SenderMac, arp.SenderIp).Write(new byte[60]).ToArray()
            : IpPacket.TryRead(frame, out var packet)
            && NeighbourDiscovery.TargetOf(packet, NeighbourDiscovery.Solicitation) == Ip
                ? NeighbourDiscovery.Advertise((Host.Mac, Ip), (frame.Source, packet.Source))
            : null;
        if (reply is not null)
        {
            Host.Port.Switch.Network.Schedule(TimeSpan.Zero, () => Host.Send(WithTag(reply)));
        }
    }
}
