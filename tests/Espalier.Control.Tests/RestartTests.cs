using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class RestartTests
{
    private const string TwoRoutes = "s1-s2:10M s2-s4:10M s1-s3:10M s3-s4:10M";
    private const string SixMegabits = "channels: [{ group: 239.1.1.0/24, rate: 6M }]";

    [Theory]
    [MemberData(nameof(DeliveryTests.AllAlgorithms), MemberType = typeof(DeliveryTests))]
    public void A_restart_costs_no_packet_and_leaves_the_tables_as_they_were(string algorithm)
    {
        var rig = new Rig("s1-s2 s2-s3 s3-s4 s4-s1 s2-s4", $"algorithm: {algorithm}\n{SixMegabits}");
        var other = rig.Host("s2");
        var (viewer, channels) = rig.StartWatching("s3", 2, perSecond: 200);
        other.Join(Rig.Group(1));
        other.Send(other.Datagram(viewer));
        rig.Run(1);
        var before = rig.Network.Switches.SelectMany(Rig.Entries).ToList();

        rig.Restart();
        rig.Run(1);
        rig.Start().Run(4);

        channels.ForEach(channel => channel.AssertUnbroken(viewer));
        channels[0].AssertUnbroken(other);
        Assert.Equal(before, rig.Network.Switches.SelectMany(Rig.Entries));
        rig.AssertInvariants();
    }

    [Fact]
    public void Nothing_is_admitted_until_the_last_switch_has_been_read()
    {
        var rig = new Rig(TwoRoutes, SixMegabits);
        var late = rig.Host("s4");
        var (viewer, channels) = rig.StartWatching("s4", 2, perSecond: 200);
        var third = rig.Send(channels[0].Sender, Rig.Group(3));
        rig.Run();

        rig.Restart();
        Array.ForEach(["s4", "s1", "s2"], name => rig.Connect(rig[name]));
        late.Join(third.Group);
        rig.Run(7);
        Assert.False(rig.Engine.IsReady);
        Assert.Equal("recovering", rig.Why(late, third.Group).Code);

        rig.Connect(rig["s3"]);
        rig.Run(4);
        Assert.True(rig.Engine.IsReady);
        Assert.Equal(Reason.Bandwidth, rig.StatusOf(late, third.Group));
        channels.ForEach(channel => channel.AssertUnbroken(viewer));
        rig.AssertInvariants();
    }

    [Fact]
    public void What_nobody_wants_any_more_goes_only_after_the_hosts_have_been_asked()
    {
        var rig = new Rig(TwoRoutes, SixMegabits);
        var (viewer, channels) = rig.StartWatching("s4", 2);

        rig.Restart();
        viewer.Leave(Rig.Group(2));
        rig.Start().Run(9);
        Assert.Equal([viewer], channels[1].Receivers);

        rig.Run(3);
        Assert.Empty(channels[1].Route);
        channels[0].AssertUnbroken(viewer);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_leave_just_after_a_restart_is_as_quick_as_any()
    {
        var rig = new Rig(TwoRoutes, SixMegabits);
        var (viewer, channels) = rig.StartWatching("s4", 1);
        rig.Restart();
        rig.Start();

        viewer.Leave(Rig.Group(1));
        rig.Run(2.1);

        Assert.Empty(channels[0].Route);
    }

    [Fact]
    public void Losing_touch_with_every_switch_for_a_while_costs_no_packet()
    {
        var rig = new Rig(TwoRoutes, SixMegabits);
        var (viewer, channels) = rig.StartWatching("s4", 2, perSecond: 200);

        rig.Network.Switches.ToList().ForEach(rig.Disconnect);
        rig.Run(5);
        foreach (var model in rig.Network.Switches)
        {
            rig.Connect(model);
            rig.Run(2);
        }

        rig.Run(15);
        channels.ForEach(channel => channel.AssertUnbroken(viewer));
        rig.AssertInvariants();
    }

    [Fact]
    public void A_link_that_failed_meanwhile_is_gone_round()
    {
        var rig = new Rig(TwoRoutes, SixMegabits);
        var (viewer, channels) = rig.StartWatching("s4", 1);

        rig.Restart();
        Rig.SetLink(channels[0].Walk().Ports[1], up: false);
        rig.Start();

        Assert.Equal([viewer], channels[0].Receivers);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_switch_that_never_returns_holds_recovery_up_for_ten_seconds_at_most()
    {
        var rig = new Rig("s1-s2 s2-s3", SixMegabits);
        var (viewer, channels) = rig.StartWatching("s2", 1);

        rig.Restart();
        Array.ForEach(["s1", "s2"], name => rig.Connect(rig[name]));
        rig.Run(10.1);

        Assert.True(rig.Engine.IsReady);
        channels[0].AssertUnbroken(viewer);
    }

    [Fact]
    public void A_line_up_that_changed_meanwhile_is_applied_to_what_is_adopted()
    {
        var rig = new Rig("s1-s2:20M", SixMegabits);
        var (viewer, channels) = rig.StartWatching("s2", 2);

        rig.Restart();
        rig.Configure("channels: [{ group: 239.1.1.1, rate: 9M }, { group: 239.1.1.2, rate: 9M, priority: 1 }]");
        rig.Start().Run(2);

        Assert.Empty(channels[0].Receivers);
        channels[1].AssertUnbroken(viewer);
        rig.AssertInvariants();
    }

    [Fact]
    public void Broadcasts_never_loop_or_stop_during_a_restart()
    {
        var rig = new Rig("s1-s2 s2-s3 s3-s4 s4-s1 s2-s4 s1-s3");
        var hosts = rig.Network.Switches.ToList().ConvertAll(each => rig.Host(each.Name));
        var frame = ArpPacket.Probe(hosts[0].Mac, default).Write(new byte[60]).ToArray();
        rig.Start().Restart();
        List<int> reached = [];
        foreach (var model in rig.Network.Switches)
        {
            model.Changed = _ => reached.Add(PacketWalk.From(hosts[0], frame).Hosts.Count);
        }

        foreach (var model in rig.Network.Switches.Reverse())
        {
            rig.Connect(model);
            rig.Run(1);
        }

        Assert.Equal([3], reached.Distinct());
    }
}
