using Espalier.Control.Primitives;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class LoopTests
{
    private static readonly byte[] OutsidersBroadcast = Reach.Broadcast(Reach.Outsider.Mac);

    [Theory]
    [InlineData("s1 s2", 1)]
    [InlineData("s1-s2", 2)]
    public void A_link_through_a_bridge_is_found_and_used_and_outlives_a_restart(string others, int links)
    {
        var rig = new Rig(others, "channels: [{ group: 239.1.1.1, rate: 1M }]");
        new OrdinarySwitch(rig).Join("s1 s2");
        var (viewer, channels) = rig.StartWatching("s2", 1);
        rig.AssertAllReachEachOther();

        rig.Restart();
        rig.Start().Run(20);

        channels[0].AssertUnbroken(viewer);
        Assert.Equal(links, rig.LinksUp());
        Assert.Contains(rig.Warnings(), text => text.Contains("passes through another bridge"));
        Assert.DoesNotContain(rig.Events, each => each.Kind is EventKind.HostMoved or EventKind.LinkDown);
        Assert.Equal(0, rig.Engine.Inspect.Counters().BadProbes);
    }

    [Theory]
    [InlineData("s1 s1", 2, 1)]
    [InlineData("s1 s2 s3", 3, 1)]
    [InlineData("s1 s1 s2 s3", 3, 2)]
    [InlineData("s1 s2 s2 s3 s3", 3, 3)]
    public void Of_the_ports_on_one_segment_those_that_are_no_link_are_blocked(string cables, int links, int blocked)
    {
        foreach (var passes in (Func<byte[], bool>[])[OrdinarySwitch.AsBridge, _ => true])
        {
            var rig = WithHosts("s1-s2 s2-s3");
            new OrdinarySwitch(rig) { Passes = passes }.Join(cables);
            rig.Start().Run(10);

            rig.AssertAllReachEachOther();
            Assert.Equal((links, blocked), (rig.LinksUp(), rig.Blocked().Count));
            Assert.All(rig.Blocked(), port => Assert.Contains($"{port} is blocked", rig.Log));
            Assert.DoesNotContain("no longer", rig.Log);
            Assert.Equal(0, rig.Engine.Inspect.Counters().BadProbes);
        }
    }

    [Fact]
    public void A_loop_that_no_probe_crosses_is_blocked_and_named_until_it_is_gone()
    {
        var rig = WithHosts("s1-s2");
        var outside = new OrdinarySwitch(rig) { Passes = OrdinarySwitch.AllButProbes }.Join("s1 s2");
        var host = rig.Start().Network.Hosts[0];

        host.Send(Reach.Broadcast(host.Mac));
        rig.Until(() => rig.Blocked().Count == 1, within: 0.2);
        rig.Run(30);

        rig.AssertAllReachEachOther();
        Assert.Equal(rig.Network.Hosts, rig.Reached(outside.Send, OutsidersBroadcast));
        var named = Assert.Single(rig.Warnings(), text => text.Contains("is blocked"));
        Assert.All(outside.Cables, port => Assert.Contains($"{port}", named));
        Assert.InRange(rig.Events.Count(each => each.Kind == EventKind.HostMoved), 1, 3);

        outside.Passes = _ => false;
        rig.Until(() => rig.Blocked().Count == 0, within: 5);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_loop_behind_one_port_or_that_runs_one_way_is_blocked(bool isBehindOnePort)
    {
        var rig = WithHosts("s1-s2");
        var leaving = rig["s1"].AddPort(Core.Rate.FromMegabits(100));
        var entering = isBehindOnePort ? leaving : rig["s2"].AddPort();
        var host = rig.Start().Network.Hosts[0];
        leaving.Outside = frame => rig.Network.Schedule(
            TimeSpan.FromMilliseconds(1), () => entering.Switch.Receive(entering, frame));

        for (var sent = 0; sent < 20; sent++)
        {
            host.Send(Reach.Broadcast(host.Mac));
            rig.Run(0.1);
        }

        rig.Run(20);
        Assert.Equal([$"{leaving}"], rig.Blocked());
        Assert.DoesNotContain("no longer", rig.Log);
        rig.AssertAllReachEachOther();
    }

    [Fact]
    public void A_second_cable_to_a_switch_with_hosts_is_blocked_through_a_restart_and_takes_over_from_the_first()
    {
        var rig = WithHosts("s1-s2");
        var lan = new OrdinarySwitch(rig).Join("s2");
        rig.Start().Reached(lan.Send, OutsidersBroadcast, seconds: 5);

        lan.Join("s1");
        rig.Run(5);
        var entries = rig.Network.Switches.SelectMany(Rig.Entries).ToList();
        rig.Restart();
        rig.Start().Run(20);

        Assert.Equal([$"{lan.Cables[1]}"], rig.Blocked());
        Assert.Equal(entries, rig.Network.Switches.SelectMany(Rig.Entries));
        Assert.Equal(rig.Network.Hosts, rig.Reached(lan.Send, OutsidersBroadcast));

        lan.Cables[0].IsUp = false;
        rig.Run(0.4);
        Assert.Equal(rig.Network.Hosts, rig.Reached(lan.Send, OutsidersBroadcast));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_port_that_is_said_to_lead_to_hosts_is_no_end_of_a_link(bool fromTheStart)
    {
        const string Setting = "links: [{ at: s2-eth3, hosts: true }]";
        var rig = WithHosts("s1-s2");
        var lan = new OrdinarySwitch(rig).Join("s1 s2");
        rig.Configure(fromTheStart ? Setting : "");
        rig.Start().Configure(Setting);
        rig.Run(10);

        Assert.Equal(["s1:3"], rig.Blocked());
        Assert.Equal(rig.Network.Hosts, rig.Reached(lan.Send, OutsidersBroadcast));
        rig.AssertAllReachEachOther();
    }

    [Theory]
    [InlineData("s1-s2", 1)]
    [InlineData("s1-s2 s1-s2", 2)]
    [InlineData("s1-s2 s2-s3 s3-s1", 3)]
    public void A_link_that_begins_to_carry_late_is_found_though_a_broadcast_crosses_first(string links, int count)
    {
        var rig = WithHosts(links);
        var late = rig.Port("s1", "s2");
        late.IsSilent = late.Peer!.IsSilent = true;
        rig.Start().Run(5.1);

        late.IsSilent = late.Peer.IsSilent = false;
        rig.Network.Hosts.ToList().ForEach(host => host.Send(Reach.Broadcast(host.Mac)));
        rig.Until(() => rig.LinksUp() == count, within: 0.02);

        rig.Run(0.5);
        rig.AssertAllReachEachOther();
        Assert.Equal(0, rig.Engine.Inspect.Counters().BadProbes);
    }

    [Fact]
    public void A_link_that_carries_one_way_for_long_is_found_when_it_carries_both()
    {
        var rig = WithHosts("s1-s2");
        var (late, host) = (rig.Port("s1", "s2"), rig.Network.Hosts[0]);
        late.IsSilent = late.Peer!.IsSilent = true;
        rig.Start().Run(5);
        late.IsSilent = false;
        rig.Reached(host.Send, Reach.Broadcast(host.Mac), seconds: 30);

        late.Peer.IsSilent = false;

        rig.Until(() => rig.LinksUp() == 1, within: 2.1);
    }

    [Fact]
    public void A_bridge_that_has_long_spoken_for_itself_becomes_a_link_if_a_switch_has_no_other()
    {
        var rig = WithHosts("s1 s2");
        var bridge = new OrdinarySwitch(rig).Join("s1 s2");
        rig.Connect(rig["s1"]);
        rig.Run(1);
        rig.Reached(bridge.Send, OutsidersBroadcast, seconds: 10);

        rig.Connect(rig["s2"]);

        rig.Until(() => rig.LinksUp() == 1, within: 1);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Of_the_cables_to_another_Espalier_network_one_stays_a_host_port_and_alarms_nobody(int cables)
    {
        var (ours, theirs) = (WithHosts("s1-s2"), WithHosts("s1-s2"));
        theirs.Restart();
        for (var cable = 1; cable <= cables; cable++)
        {
            var (near, far) = (ours[$"s{cable}"].AddPort(), theirs[$"s{cable}"].AddPort());
            (near.Outside, far.Outside) = (frame => Cross(theirs, far, frame), frame => Cross(ours, near, frame));
        }

        Array.ForEach([ours, theirs], rig => rig.Network.Switches.ToList().ForEach(rig.Connect));
        RunBoth(5);
        ours.Network.Hosts[0].Send(OutsidersBroadcast);
        RunBoth(20);
        var copies = 0;
        theirs.Network.Hosts[1].Received = frame => copies += frame.SequenceEqual(OutsidersBroadcast) ? 1 : 0;
        ours.Network.Hosts[0].Send(OutsidersBroadcast);
        RunBoth(1);

        Assert.Equal((1, cables - 1), (copies, ours.Blocked().Count + theirs.Blocked().Count));
        Assert.All([ours, theirs], rig =>
        {
            var discarded = rig.Engine.Inspect.Counters().Discarded.Where(each => each.Value > 0).ToDictionary();
            Assert.Equal(1, rig.LinksUp());
            Assert.Contains(DiscardCause.ForeignLldp, discarded);
            Assert.All(discarded.Keys, cause => Assert.True(cause.IsRoutine(), $"{cause}"));
            Assert.True(cables > 1 || rig.Warnings().Count == 0, rig.Log);
        });

        static void Cross(Rig to, ModelPort port, byte[] frame) =>
            to.Network.Schedule(TimeSpan.FromMilliseconds(1), () => port.Switch.Receive(port, frame));

        void RunBoth(double seconds)
        {
            for (var step = 0; step < seconds * 200; step++)
            {
                ours.Run(0.005);
                theirs.Run(0.005);
            }
        }
    }

    private static Rig WithHosts(string links)
    {
        var rig = new Rig(links);
        rig.Network.Switches.ToList().ForEach(each => rig.Host(each.Name));
        return rig;
    }
}
