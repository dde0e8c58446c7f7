using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.Simulation;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Tests;

public class NeighbourDiscoveryTests
{
    private static readonly IpAddress Target = IpAddress.Parse("2001:db8::12:3456");

    [Fact]
    public void A_solicitation_goes_from_a_link_local_address_to_the_solicited_node_group()
    {
        // The addresses are the example of RFC 2464, section 4.
        var mac = new MacAddress(0x3456_789A_BCDE);
        var bytes = NeighbourDiscovery.Solicit((mac, NeighbourDiscovery.LinkLocalOf(mac)), Target);

        Assert.True(EthernetFrame.TryRead(bytes, out var frame));
        Assert.True(IpPacket.TryRead(frame, out var packet));
        Assert.Equal(
            "33:33:ff:12:34:56 fe80::3656:78ff:fe9a:bcde ff02::1:ff12:3456",
            $"{frame.Destination} {packet.Source} {packet.Destination}");
        Assert.Equal(Target, NeighbourDiscovery.TargetOf(packet, NeighbourDiscovery.Solicitation));
    }

    [Theory]
    [InlineData(21)]
    [InlineData(54)]
    [InlineData(70)]
    public void An_advertisement_with_the_wrong_hop_limit_type_or_checksum_is_ignored(int changedByte)
    {
        var bytes = NeighbourDiscovery.Advertise((new MacAddress(2), Target), (new MacAddress(4), Target));
        bytes[changedByte]--;

        Assert.True(IpPacket.TryRead(bytes.AsSpan(EthernetFrame.HeaderSize), out var packet));
        Assert.Null(NeighbourDiscovery.TargetOf(packet, NeighbourDiscovery.Advertisement));
    }

    [Theory]
    [InlineData("")]
    [InlineData("links: [{ at: s1-eth2, vlan: 9 }, { at: s1-eth3, vlan: 9 }, { at: s1-eth4, vlan: 9 },"
        + " { at: s1-eth5, vlan: 9 }, { at: s2-eth2, vlan: 9 }]")]
    public void Neighbour_discovery_and_DHCPv6_get_through_floods_of_every_kind(string ports)
    {
        var rig = new Rig("s1-s2:10M", ports);
        var (asker, far) = (rig.Host("s1"), rig.Host("s2"));
        var noisy = Enumerable.Range(0, 3).Select(_ => rig.Host("s1")).ToList();
        rig.Start();
        far.Send(NeighbourDiscovery.Solicit(Of(far), Target));
        rig.Run();
        asker.Send(NeighbourDiscovery.Solicit(Of(asker), Target));
        noisy[0].Send(HostFrames.Udp(Of(noisy[0]), Of(far)));
        rig.Run();
        byte[][] noise =
        [
            HostFrames.Udp(Of(noisy[0]), Of(far), 20),
            HostFrames.Udp(Of(noisy[1]), Group("ff02::fb"), 20),
            NeighbourDiscovery.Solicit(Of(noisy[2]), Target),
        ];
        byte[][] asked =
        [
            NeighbourDiscovery.Solicit(Of(asker), Target),
            NeighbourDiscovery.Solicit((asker.Mac, default), Target),
            NeighbourDiscovery.Advertise(Of(asker), Of(far)),
            Icmp(asker, Group("ff02::2"), NeighbourDiscovery.RouterSolicitation),
            Icmp(asker, Group("ff02::1"), NeighbourDiscovery.RouterAdvertisement),
            Icmp(asker, Of(far), NeighbourDiscovery.RouterAdvertisement),
            Dhcp(asker, Group("ff02::1:2"), 547),
            Dhcp(asker, Group("ff05::1:3"), 547),
            Dhcp(asker, Of(far), 546),
        ];
        var heard = 0;
        far.Received = frame => heard += asked.Count(frame.SequenceEqual);

        // Each meter of the noise is empty when a message is sent.
        foreach (var message in Enumerable.Repeat(asked, 3).SelectMany(round => round))
        {
            rig.Run(0.1);
            foreach (var (host, frame) in noisy.Zip(noise))
            {
                Enumerable.Repeat(frame, host == noisy[2] ? 30 : 6000).ToList().ForEach(host.Send);
            }

            Assert.Empty(Sent(noisy[0], noise[0]).Concat(Sent(noisy[1], noise[1])));
            rig.Run(0.0001);
            asker.Send(message);
        }

        rig.Run();
        Assert.Equal(3 * asked.Length, heard);
        rig.AssertInvariants();

        // The ports that one more frame still leaves the first switch's link by.
        IEnumerable<ModelPort> Sent(ModelHost from, byte[] frame)
        {
            var link = rig.Port("s1", "s2");
            var before = link.Statistics;
            from.Send(frame);
            return link.Statistics == before ? [] : [link];
        }
    }

    private static (MacAddress, IpAddress) Of(ModelHost host) => (host.Mac, NeighbourDiscovery.LinkLocalOf(host.Mac));

    private static (MacAddress, IpAddress) Group(string address) =>
        (MacAddress.OfGroup(IpAddress.Parse(address)), IpAddress.Parse(address));

    private static byte[] Icmp(ModelHost from, (MacAddress, IpAddress) to, byte type) =>
        IpPacket.Write(new byte[99], Of(from), to, IpPacket.Icmpv6, [type, .. new byte[15]]).ToArray();

    private static byte[] Dhcp(ModelHost from, (MacAddress, IpAddress) to, ushort port)
    {
        var frame = HostFrames.Udp(Of(from), to);
        WriteUInt16BigEndian(frame.AsSpan(EthernetFrame.HeaderSize + 42), port);
        return frame;
    }
}
