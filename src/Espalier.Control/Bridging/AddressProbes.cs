using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Bridging;

/// <summary>Asks who has an address, by ARP or by neighbour solicitation, and reads the replies.</summary>
internal static class AddressProbes
{
    /// <summary>The locally administered address that requests come from. No switch has a route to it.</summary>
    public static readonly MacAddress OwnMac = new(0x0245_5350_4C52);

    public static string ProtocolFor(IpAddress address) => address.IsV4 ? "ARP" : "neighbour solicitations";

    public static void Send(IpAddress address, IEnumerable<(Port Port, VlanId Vlan)> to)
    {
        // A solicitation from :: would tell a host that is still checking its address that another has it.
        var frame = address.IsV4
            ? ArpPacket.Probe(OwnMac, address).Write(new byte[EthernetFrame.MinimumSize]).ToArray()
            : NeighbourDiscovery.Solicit((OwnMac, NeighbourDiscovery.LinkLocalOf(OwnMac)), address);
        Port.SendToAll(to.Where(each => each.Port.Role == PortRole.Host && each.Port.Vlans.Carries(each.Vlan)), frame);
    }

    /// <summary>The address that a frame to <see cref="OwnMac"/> says its sender has, if any.</summary>
    public static IpAddress? ClaimedIn(in EthernetFrame frame) =>
        frame.EtherType == EthernetFrame.Arp && ArpPacket.TryRead(frame.Payload, out var reply) ? reply.SenderIp
        : IpPacket.TryRead(frame, out var packet)
            ? NeighbourDiscovery.TargetOf(packet, NeighbourDiscovery.Advertisement)
        : null;
}
