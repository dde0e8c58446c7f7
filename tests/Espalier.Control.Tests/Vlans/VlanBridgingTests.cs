using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class VlanBridgingTests
{
    private const string Ports = """
        links:
          - { at: s1-eth3, vlan: 10 }
          - { at: s2-eth3, vlan: 10 }
          - { at: s2-eth4, vlan: 20 }
          - { at: s2-eth5, vlans: [10, 30] }
        """;

    private readonly Rig rig = new("s1-s2", Ports);

    // h1 to h6. The first and the third are on ports with no configuration.
    private readonly ModelHost open, access, farOpen, farAccess, otherAccess, listed;

    public VlanBridgingTests()
    {
        (open, access) = (rig.Host("s1"), rig.Host("s1"));
        (farOpen, farAccess, otherAccess, listed) = (rig.Host("s2"), rig.Host("s2"), rig.Host("s2"), rig.Host("s2"));
        rig.Start();
    }

    public static TheoryData<int, int[], string> Floods => new()
    {
        { 1, [], "h3" },
        { 1, [0], "h3:0" },
        { 1, [10], "h2 h3:10 h4 h6:10" },
        { 1, [20], "h3:20 h5" },
        { 1, [99], "h3:99" },
        { 1, [10, 20], "h3:10.20" },
        { 1, [0, 10], "h3:0.10" },
        { 2, [], "h1:10 h3:10 h4 h6:10" },
        { 2, [0], "h1:10 h3:10 h4 h6:10" },
        { 2, [10], "" },
        { 2, [20], "" },
        { 2, [0, 20], "" },
        { 6, [30], "h1:30 h3:30" },
        { 6, [20], "" },
        { 6, [], "" },
        { 6, [10, 20], "" },
    };

    [Theory]
    [MemberData(nameof(Floods))]
    public void Every_kind_of_flood_reaches_the_ports_of_its_VLAN_alone(int sender, int[] tags, string expected)
    {
        var from = rig.Network.Hosts[sender - 1];
        var linkLocal = (from.Mac, NeighbourDiscovery.LinkLocalOf(from.Mac));
        var (allNodes, allPim) = (IpAddress.Parse("ff02::1"), IpAddress.Parse("224.0.0.13"));
        byte[][] frames =
        [
            Reach.Broadcast(from.Mac),
            from.Datagram(IpAddress.Parse("224.0.0.251")),
            HostFrames.Udp(linkLocal, (MacAddress.OfGroup(allNodes), allNodes)),
            NeighbourDiscovery.Solicit(linkLocal, IpAddress.Parse("2001:db8::9")),
            IpPacket.Write(new byte[99], (from.Mac, from.Ip), (MacAddress.OfGroup(allPim), allPim), IpPacket.Pim, [9])
                .ToArray(),
            HostFrames.Udp((from.Mac, from.Ip), (new MacAddress(0x0200_0000_9999), IpAddress.Parse("10.9.9.9"))),
        ];

        Assert.All(frames, frame => Assert.Equal(expected, rig.Spread(from, frame.Tagged(tags))));
        rig.AssertInvariants();
    }

    [Fact]
    public void Unicast_gets_and_loses_its_tag_at_access_ports_from_the_first_packet_on()
    {
        Announce((open, [10]), (access, []), (farAccess, []), (listed, [10]));

        AssertRouted(access, farAccess, [], "h4");
        AssertRouted(access, farAccess, [0], "h4");
        AssertRouted(access, listed, [], "h6:10");
        AssertRouted(open, access, [10], "h2");
        AssertRouted(listed, open, [10], "h1:10");
    }

    [Fact]
    public void A_second_tag_is_not_laid_bare_at_an_access_port_and_passes_between_ports_with_no_configuration()
    {
        Announce((open, [10]), (farOpen, [10]), (farAccess, []));

        Assert.Equal("", rig.Spread(open, open.Datagram(farAccess).Tagged(10, 20)));
        Assert.Equal("", PacketWalk.From(open, open.Datagram(farAccess).Tagged(10, 20)).Spread());
        AssertRouted(open, farOpen, [10, 20], "h3:10.20");
    }

    [Fact]
    public void The_same_addresses_on_two_VLANs_are_two_hosts()
    {
        var twin = (Mac: new MacAddress(0x0200_0000_7777), Ip: IpAddress.Parse("10.7.7.7"));
        farAccess.Send(Reach.Broadcast(twin.Mac));
        otherAccess.Send(Reach.Broadcast(twin.Mac));
        farOpen.Send(Reach.Broadcast(twin.Mac));
        rig.Run();
        var frame = HostFrames.Udp((open.Mac, open.Ip), twin);

        foreach (var _ in Enumerable.Range(0, 2))
        {
            Assert.Equal("h4", rig.Spread(open, frame.Tagged(10)));
            Assert.Equal("h5", rig.Spread(open, frame.Tagged(20)));
            Assert.Equal("h3", rig.Spread(open, frame));
        }

        Assert.DoesNotContain(rig.Events, each => each.Kind == EventKind.HostMoved);
    }

    [Fact]
    public void A_port_that_is_given_another_VLAN_while_running_leaves_the_old_one_at_once()
    {
        Announce((open, [10]), (open, [20]), (farAccess, []));
        AssertRouted(open, farAccess, [10], "h4");

        rig.Configure(Ports.Replace("s2-eth3, vlan: 10", "s2-eth3, vlan: 20"));
        rig.Run();

        Assert.DoesNotContain("h4", rig.Spread(open, open.Datagram(farAccess).Tagged(10)));
        Assert.Equal("h1:20 h3:20 h5", rig.Spread(farAccess, Reach.Broadcast(farAccess.Mac)));
        AssertRouted(open, farAccess, [20], "h4");

        rig.Configure("");
        rig.Run();

        Assert.Equal("h2:7 h3:7 h4:7 h5:7 h6:7", rig.Spread(open, Reach.Broadcast(open.Mac).Tagged(7)));
        rig.AssertInvariants();
    }

    [Fact]
    public void A_new_controller_adopts_tagged_hosts_and_their_routes_and_changes_no_entry()
    {
        Announce((open, [4094]), (farOpen, [4094]), (access, []), (listed, [10]));
        AssertRouted(open, farOpen, [4094], "h3:4094");
        AssertRouted(listed, access, [10], "h2");
        var before = rig.Network.Switches.SelectMany(Rig.Entries).ToList();

        rig.Restart();
        rig.Start();

        Assert.Equal(before, rig.Network.Switches.SelectMany(Rig.Entries));
    }

    [Fact]
    public void A_tagged_host_that_falls_silent_is_forgotten()
    {
        Announce((open, [10]), (farOpen, [10]));
        AssertRouted(open, farOpen, [10], "h3:10");

        rig.Until(() => PacketWalk.From(open, open.Datagram(farOpen).Tagged(10)).Delivered.Count == 0, within: 320);
    }

    [Theory]
    [InlineData(true, 64, "vlans")]
    [InlineData(false, 256, "hosts")]
    public void A_host_with_thousands_of_tags_or_addresses_meets_a_limit_and_holds_nobody_up(
        bool variesTags, int learnt, string limit)
    {
        var entries = rig["s1"].Tables.Flows.Count();
        for (var number = 1; number <= 4000; number++)
        {
            var mac = variesTags ? open.Mac : new MacAddress(0x0200_0001_0000 + (ulong)number);
            open.Send(HostFrames.Udp((mac, open.Ip), (mac, open.Ip)).Tagged(variesTags ? number : 77));
            rig.Run(0.001);
        }

        Assert.Equal(learnt, rig["s1"].Tables.Flows.Count(flow => flow.Entry.Match.EthSrc is not null));
        Assert.InRange(rig["s1"].Tables.Flows.Count() - entries, learnt, 2 * learnt);
        Assert.Single(rig.Events, each => each.Text.Contains($"s1:2 is at its limit of {limit}"));
        Announce((access, []), (farOpen, [10]));
        AssertRouted(farOpen, access, [10], "h2");
    }

    [Fact]
    public void The_VLANs_that_a_port_lists_do_not_count_towards_its_limit()
    {
        rig.Configure(rig.Configuration with { Limits = new() { VlansPerPort = 1 } });
        Announce((listed, [10]), (listed, [30]));

        AssertRouted(open, listed, [10], "h6:10");
        AssertRouted(farOpen, listed, [30], "h6:30");
    }

    [Fact]
    public void A_bond_that_is_an_access_port_gets_one_untagged_copy_and_none_of_its_own()
    {
        var bonded = new Rig("s1", "links: [{ at: [s1-eth1, s1-eth2], bond: true, vlan: 10 }]");
        var (first, second, _) = (bonded.Host("s1"), bonded.Host("s1"), bonded.Host("s1"));
        bonded.Start();

        Assert.Equal("h1", bonded.Spread(bonded.Network.Hosts[2], Reach.Broadcast(new MacAddress(2)).Tagged(10)));
        Assert.Equal("h3:10", bonded.Spread(first, Reach.Broadcast(first.Mac)));
        Assert.Equal("h3:10", bonded.Spread(second, Reach.Broadcast(second.Mac)));
    }

    private void Announce(params (ModelHost Host, int[] Tags)[] speakers)
    {
        Array.ForEach(speakers, each => each.Host.Send(Reach.Broadcast(each.Host.Mac).Tagged(each.Tags)));
        rig.Run();
    }

    /// <summary>The first frame arrives as expected, and so would the next, by the switches alone.</summary>
    private void AssertRouted(ModelHost from, ModelHost to, int[] tags, string expected)
    {
        var frame = HostFrames.Udp((from.Mac, from.Ip), (to.Mac, to.Ip)).Tagged(tags);
        Assert.Equal(expected, rig.Spread(from, frame));
        var walk = PacketWalk.From(from, frame);
        Assert.Equal((expected, false), (walk.Spread(), walk.ReachesController));
    }
}
