using Espalier.Control.Views;
using Espalier.Formats;
using Espalier.Settings;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class VlanReservationTests
{
    private const string Source = "10.5.0.1";
    private const string Destination = "10.5.0.2";

    private readonly Rig rig = new("s1-s2:20M s2-s4:20M s1-s3:20M:1ms s3-s4:20M");
    private readonly ModelHost near, far, otherFar;

    public VlanReservationTests() => (near, far, otherFar) = (rig.Host("s1"), rig.Host("s4"), rig.Host("s4"));

    [Theory]
    [InlineData("2001:db8::1", "2001:db8::2", 0, false, false)]
    [InlineData("2001:db8::1", "2001:db8::2", 10, true, false)]
    [InlineData(Source, Destination, 10, false, false)]
    [InlineData(Source, Destination, 10, false, true)]
    [InlineData(Source, Destination, 10, true, true)]
    public void A_reservation_is_split_metered_and_adopted_in_either_family_and_on_any_kind_of_port(
        string source, string destination, int vlan, bool fromAccess, bool toAccess)
    {
        var from = new Subinterface(near, source, fromAccess ? 0 : vlan);
        var to = new Subinterface(far, destination, toAccess ? 0 : vlan);
        Start((fromAccess ? Access(near, vlan) : "") + (toAccess ? Access(far, vlan) : ""));
        Reserve(Ask("a", from, to, "24M", vlan));
        var view = rig.Reservation();
        Assert.Equal((ReservationState.Placed, 2, vlan), (view.State, view.Paths.Length, (int?)view.Vlan));

        for (var share = 0; share < 16; share++)
        {
            var path = view.Paths.Single(each => each.Sixteenths.Contains(share));
            var tcp = HostFrames.Tcp((near.Mac, from.Ip), (far.Mac, to.Ip), (ushort)(40_000 + (2 * share)));
            foreach (var walk in new[] { from.Walk(to, 40_000 + share), PacketWalk.From(near, from.WithTag(tcp)) })
            {
                Assert.Equal(to.Tag == 0 ? "h2" : "h2:10", walk.Spread());
                Assert.Equal(path.Switches, walk.Ports.Select(port => port.Switch.Name));
                Assert.Equal(path.Rate.BitsPerSecond * 1.1 / 1000, Assert.Single(walk.PathMeters()), 1.1);
            }
        }

        var before = rig.Network.Switches.SelectMany(Rig.Entries).ToList();
        rig.Restart();
        from.IsMute = to.IsMute = true;
        rig.Start();
        Assert.Equal((ReservationState.Placed, view.Shape()), (rig.Reservation().State, rig.Reservation().Shape()));
        Assert.Equal(before, rig.Network.Switches.SelectMany(Rig.Entries));
    }

    [Fact]
    public void The_tag_that_an_access_port_adds_after_the_meter_is_reserved_for_the_shortest_frames()
    {
        var (from, to) = (new Subinterface(near, Source), new Subinterface(far, Destination, 10));
        Start(Access(near, 10));
        Reserve(Ask("a", from, to, "6M"));

        Assert.Equal([6600u], from.Walk(to).PathMeters());
        Assert.Equal(6_600_000 * 64 / 60, rig.View(rig.Port("s1", "s2")).Reserved.BitsPerSecond);
    }

    [Fact]
    public void Between_access_ports_of_one_switch_a_frame_leaves_with_no_tag()
    {
        var (from, to) = (new Subinterface(otherFar, Source), new Subinterface(far, Destination));
        Start(Access(otherFar, 10) + Access(far, 10));
        Reserve(Ask("a", from, to, "6M"));

        foreach (var frame in new[] { from.Udp(to), from.Udp(to).Tagged(0) })
        {
            var walk = PacketWalk.From(otherFar, frame);
            Assert.Equal(("h2", 1), (walk.Spread(), walk.PathMeters().Count));
        }

        Assert.Equal("", PacketWalk.From(otherFar, from.Udp(to).Tagged(10)).Spread());
    }

    [Fact]
    public void The_same_addresses_on_two_VLANs_have_a_reservation_each_and_other_VLANs_use_neither()
    {
        var (from10, from20) = (new Subinterface(near, Source, 10), new Subinterface(near, Source, 20));
        var (to10, to20) = (new Subinterface(far, Destination, 10), new Subinterface(otherFar, Destination, 20));
        Start();
        Reserve(Ask("a", from10, to10, "1M", 10), Ask("b", from20, to20, "2M", 20));

        Assert.Equal(("h2:10", 1100u), (from10.Walk(to10).Spread(), from10.Walk(to10).PathMeters().Single()));
        Assert.Equal(("h3:20", 2200u), (from20.Walk(to20).Spread(), from20.Walk(to20).PathMeters().Single()));
        Assert.All(
            new int[][] { [], [0], [30], [10, 20] },
            tags => Assert.Empty(PacketWalk.From(near, from10.Udp(to10).Tagged(tags)).PathMeters()));
    }

    [Fact]
    public void With_no_VLAN_named_it_is_placed_where_both_hosts_are_and_one_that_names_that_VLAN_is_a_duplicate()
    {
        var (from, to) = (new Subinterface(near, Source, 10), new Subinterface(far, Destination, 10));
        _ = new Subinterface(otherFar, Destination);
        Start();
        from.Announce();
        Reserve(Ask("a", from, to, "1M"));
        rig.Until(() => rig.Reservation().State == ReservationState.Placed, within: 1.5);
        Assert.Equal("h2:10", from.Walk(to).Spread());

        Reserve(Ask("a", from, to, "1M"), Ask("b", from, to, "2M", 10));

        Assert.Equal("Reservation a covers the same traffic already.", rig.Reservation("b").Detail);
        Assert.Equal([1100u], from.Walk(to).PathMeters());
    }

    [Fact]
    public void It_ends_when_a_port_is_put_on_another_VLAN_and_returns_when_the_other_follows()
    {
        var (from, to) = (new Subinterface(near, Source), new Subinterface(far, Destination));
        Start(Access(near, 10) + Access(far, 10));
        Reserve(Ask("a", from, to, "1M"));

        SetPorts(Access(near, 10) + Access(far, 20));
        Assert.Equal("", from.Walk(to).Spread());
        Assert.Contains("are on different VLANs", rig.Reservation().Detail);

        SetPorts(Access(near, 20) + Access(far, 20));
        Assert.Equal((ReservationState.Placed, 20), (rig.Reservation().State, (int?)rig.Reservation().Vlan));
        Assert.Equal("h2", from.Walk(to).Spread());
    }

    [Fact]
    public void A_host_that_is_not_on_the_named_VLAN_is_an_error_that_names_it()
    {
        var (from, to) = (new Subinterface(near, "2001:db8::1", 10), new Subinterface(far, "2001:db8::2"));
        Start();
        Reserve(Ask("a", from, to, "1M", 10));

        rig.Until(() => rig.Reservation().State == ReservationState.Waiting, within: 2);
        Assert.Equal("No host answers neighbour solicitations for 2001:db8::2 on VLAN 10.", rig.Reservation().Detail);
    }

    private static string Access(ModelHost host, int vlan) =>
        $"{{ at: '{host.Port.Switch}:{host.Port.Number}', vlan: {vlan} }}, ";

    private static ReservationSetting Ask(
        string id, Subinterface from, Subinterface to, string rate, int? vlan = null) =>
        new(id, from.Ip, to.Ip, Quantities.ParseRate(rate)) { Vlan = (ushort?)vlan };

    private void Start(string ports = "")
    {
        SetPorts(ports);
        rig.Start();
    }

    private void SetPorts(string ports)
    {
        rig.Configure(rig.Configuration with { Links = Rig.Parse($"links: [{ports.TrimEnd(',', ' ')}]").Links });
        rig.Run(0.1);
    }

    private void Reserve(params ReservationSetting[] settings)
    {
        rig.Configure(rig.Configuration with { Reservations = [.. settings] });
        rig.Run(0.1);
    }
}
