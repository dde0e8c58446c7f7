using Espalier.Control.Packets;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class PortKindTests
{
    private const string LineUp = "channels: [{ group: 239.1.1.1, rate: 6M }, { group: 239.1.1.2 }]";

    [Fact]
    public void A_guessed_capacity_limits_traffic_only_while_something_is_reserved_and_the_log_says_what_to_set()
    {
        var rig = new Rig("s1 s2", LineUp);
        var link = ModelNetwork.Link(rig["s1"], rig["s2"], Rate.Zero);
        var (sender, viewer) = (rig.Host("s1", "25G"), rig.Network.AddHost(rig["s2"], Rate.Zero));
        var news = rig.Start().Send(sender, Rig.Group(1));
        rig.AssertAllReachEachOther();
        (double Unicast, double Floods) Allowed() =>
            (Megabits(sender, sender.Datagram(viewer)), Megabits(sender, Flood(sender)));

        Assert.Equal((double.PositiveInfinity, 24_000), Allowed());
        Assert.Single(rig.Warnings(), text => text.Contains("at: 's2:2', capacity:"));
        Assert.Single(rig.Warnings(), text => text.Contains(":1', capacity:"));

        viewer.Join(news.Group);
        rig.Run(0.1);
        Assert.Equal((940, 20), Allowed());
        rig.AssertInvariants();

        viewer.Leave(news.Group);
        rig.Run(3);
        Assert.Equal((double.PositiveInfinity, 24_000), Allowed());
        rig.AssertInvariants();

        rig.Configure($"{LineUp}\nlinks: [{{ at: '{link}', capacity: 1G }}]");
        rig.Run();
        Assert.Equal((960, 960), Allowed());
    }

    [Fact]
    public void A_slow_host_port_lowers_no_allowance_between_other_hosts()
    {
        var rig = new Rig("s1-s2");
        var (loud, far) = (rig.Host("s1"), rig.Host("s2"));
        rig.Start().AssertAllReachEachOther();
        int[] Arriving() => Array.ConvertAll([Flood(loud), Reach.Broadcast(loud.Mac)], frame => rig
            .Reached(each => Enumerable.Repeat(each, 5000).ToList().ForEach(loud.Send), frame)
            .Count(host => host == far));

        Assert.Equal([5000, 5000], Arriving());
        Array.ForEach(["s1", "s2"], name => rig.Host(name, "10M"));
        rig.Run(1);

        Assert.Equal([5000, 5000], Arriving());
        rig.AssertInvariants();
    }

    [Fact]
    public void The_switch_s_own_interface_is_a_host_port_from_when_it_is_up()
    {
        var rig = new Rig("s1-s2", $"{LineUp}\nlinks: [{{ at: 's2:local', capacity: 10M }}]");
        var sender = rig.Host("s1");
        var news = rig.Start().Send(sender, Rig.Group(1));
        Assert.Equal(1, rig.Engine.Inspect.Switches().Last().Ports);

        var machine = rig.Network.AddHost(rig["s2"].AddLocalPort());
        rig.Run(0.5);
        machine.Join(news.Group);
        rig.AssertAllReachEachOther();
        rig.Restart();
        rig.Start();

        Assert.Equal([machine], news.Receivers);
        Assert.Equal(Origin.Configured, rig.View(machine.Port).Origins.Capacity);
        Assert.Equal("served", rig.Engine.Inspect.Why("s2:LOCAL", news.Group).Code);
        rig.AssertInvariants();
    }

    [Fact]
    public void Frames_for_the_link_alone_stay_on_it_and_those_beside_them_do_not()
    {
        var rig = new Rig("s1-s2");
        var (host, near, far) = (rig.Host("s1"), rig.Host("s1"), rig.Host("s2"));
        rig.Start().AssertAllReachEachOther();
        List<ModelHost> Reached(ulong to, ushort type) =>
            rig.Reached(host.Send, EthernetFrame.Write(new byte[60], new MacAddress(to), host.Mac, type, 0).ToArray());

        Assert.All(Enumerable.Range(0, 16), last => Assert.Empty(Reached(0x0180_C200_0000 + (ulong)last, 0x888E)));
        Assert.Empty(Reached(far.Mac.Value, 0x8808));
        Assert.Empty(Reached(MacAddress.Broadcast.Value, 0x8809));
        Assert.Equal([near, far], Reached(0x0180_C200_0010, 0x88B5));
    }

    private static byte[] Flood(ModelHost from) =>
        HostFrames.Udp((from.Mac, from.Ip), (MacAddress.Broadcast, IpAddress.Parse("255.255.255.255")), 1400);

    private static double Megabits(ModelHost from, byte[] frame) => PacketWalk.From(from, frame).Meters
        .Select(met => met.Meter.Rate / 1e3).DefaultIfEmpty(double.PositiveInfinity).Min();
}
