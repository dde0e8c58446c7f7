using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class DiscoveryTests
{
    private const string Triangle = "s1-s2 s2-s3 s3-s1";

    [Fact]
    public void A_lost_switch_and_its_links_are_shown_as_down_for_an_hour()
    {
        var rig = new Rig("s1-s2").Start();

        rig.Disconnect(rig["s2"]);
        rig["s2"].Reboot();
        rig.Run(3590);
        Assert.Equal([true, false], rig.Engine.Inspect.Switches().Select(each => each.Up));
        Assert.Equal([false], rig.Engine.Inspect.Links().Select(each => each.Up).Distinct());

        rig.Run(20);
        Assert.Equal("s1", Assert.Single(rig.Engine.Inspect.Switches()).Name);
        Assert.Empty(rig.Engine.Inspect.Links());
    }

    [Fact]
    public void Ports_that_have_come_and_gone_leave_room_for_new_ones()
    {
        var rig = new Rig("s1-s2").Start();
        for (var number = 0; number < OpenFlow.GroupEntry.MaxPorts; number++)
        {
            rig["s2"].AddPort().IsUp = false;
        }

        rig.Run();
        var host = rig.Host("s2");
        rig.Run(0.5);

        Assert.True(rig.Engine.Join($"s2:{host.Port.Number}", Rig.Group(1)));
    }

    [Fact]
    public void Parallel_links_and_loops_are_known_at_once()
    {
        var rig = new Rig("s1-s2 s1-s2 s2-s3 s3-s1 s3-s3");
        rig.Network.Switches.ToList().ForEach(rig.Connect);
        rig.Run(0.1);

        Assert.Equal(
            ["s1:1>s2:1", "s1:2>s2:2", "s1:3>s3:2", "s2:1>s1:1", "s2:2>s1:2", "s2:3>s3:1", "s3:1>s2:3", "s3:2>s1:3"],
            Trunks(rig).Where(link => link.Up).Select(link => $"{link.From}:{link.Port}>{link.To}:{link.ToPort}"));
    }

    [Fact]
    public void A_link_to_a_switch_that_comes_late_is_found()
    {
        var rig = new Rig("s1-s2");
        rig.Connect(rig["s1"]);
        rig.Run(30);
        rig.Connect(rig["s2"]);
        rig.Run(0.1);

        Assert.Equal([true, true], Trunks(rig).Select(link => link.Up));
    }

    [Fact]
    public void Delay_is_measured_less_that_of_the_control_channels()
    {
        var rig = new Rig("s1-s2:20M:7ms") { ControlDelay = at => TimeSpan.FromMilliseconds(at.Name == "s1" ? 2 : 11) };
        var link = rig.Start().View(rig.Port("s1", "s2"));

        Assert.Equal(new LinkFigures(Rate.FromMegabits(20), TimeSpan.FromMilliseconds(7), 1), link.Figures);
        Assert.Equal((Origin.PortSpeed, Origin.Measured, Origin.Default), link.Origins);
    }

    [Theory]
    [InlineData("10")]
    [InlineData("0x0a")]
    [InlineData("00:0a")]
    public void A_link_can_name_a_switch_by_any_form_of_its_id(string id)
    {
        var rig = new Rig("s1 s2 s3 s4 s5 s6 s7 s8 s9-s10", $"links: [{{ between: [s9, '{id}'], cost: 3 }}]").Start();

        Assert.Equal(["s10", "s9"], Trunks(rig).Where(link => link.Figures.Cost == 3).Select(link => link.From));
    }

    [Fact]
    public void The_configuration_overrides_figures_in_both_directions()
    {
        var rig = new Rig("s1-s2:20M:7ms", "links: [{ between: [s2, 1], capacity: 5M, delay: 1ms, cost: 3 }]").Start();

        Assert.Equal(2, Trunks(rig).Count);
        Assert.All(Trunks(rig), link =>
        {
            Assert.Equal(new LinkFigures(Rate.FromMegabits(5), TimeSpan.FromMilliseconds(1), 3), link.Figures);
            Assert.Equal((Origin.Configured, Origin.Configured, Origin.Configured), link.Origins);
        });
    }

    [Fact]
    public void Figures_for_a_link_that_does_not_exist_bring_a_warning()
    {
        var rig = new Rig("s1-s2", "links: [{ between: [s1, s9], capacity: 5M }]").Start();
        rig.Until(() => rig.Log.Contains("between s1 and s9"), within: 10);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_link_that_loses_a_fifth_of_its_packets_is_never_taken_for_silent(bool isFarEndConnected)
    {
        var rig = new Rig("s1-s2").Start();
        if (!isFarEndConnected)
        {
            rig.Disconnect(rig["s2"]);
        }

        rig.Port("s1", "s2").Loss = rig.Port("s2", "s1").Loss = 0.2;
        rig.Run(1800);

        Assert.DoesNotContain(rig.Events, each => each.Kind == EventKind.LinkDown);
    }

    [Fact]
    public void A_cable_that_loses_its_first_probes_is_not_taken_for_a_bridge()
    {
        var rig = new Rig("s1-s2").Start();
        var (near, far) = (rig.Port("s1", "s2"), rig.Port("s2", "s1"));
        for (var times = 0; times < 20; times++)
        {
            near.Loss = far.Loss = 1;
            rig.Until(() => !rig.View(near).Up, within: 5);
            near.Loss = far.Loss = 0.5;
            rig.Until(() => rig.View(near).Up, within: 10);
            near.Loss = far.Loss = 0;
            rig.Run(15);
        }

        Assert.DoesNotContain(rig.Warnings(), text => text.Contains("another bridge"));
    }

    [Theory]
    [InlineData(0.0, true)]
    [InlineData(0.2, false)]
    [InlineData(0.45, true)]
    public void A_link_that_falls_silent_is_given_up_within_three_seconds(double phase, bool bothWays)
    {
        var rig = new Rig(Triangle);
        var (sender, viewer, link) = (rig.Host("s1"), rig.Host("s2"), rig.Port("s1", "s2"));
        var news = rig.Start().Send(sender, Rig.Group(1));
        viewer.Join(news.Group);
        rig.Run(0.5 + phase);

        (link.IsSilent, link.Peer!.IsSilent) = (true, bothWays);
        rig.Until(() => news.Route == "s1>s3 s3>s2", within: 3);
        rig.Run(20);
        Assert.Single(rig.Events, each => each.Kind == EventKind.LinkDown);

        (link.IsSilent, link.Peer.IsSilent) = (false, false);
        rig.Until(() => rig.View(link).Up, within: 2);
        rig.Run(0.1);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_flapping_link_is_held_back_for_longer_each_time()
    {
        var rig = new Rig(Triangle).Start();
        var link = rig.Port("s1", "s2");
        List<double> waits = [];
        for (var flap = 0; flap < 5; flap++)
        {
            Rig.SetLink(link, up: false);
            rig.Run();
            Rig.SetLink(link, up: true);
            var since = rig.Now;
            rig.Until(() => rig.View(link).Up, within: 10);
            waits.Add(Math.Floor((rig.Now - since).TotalSeconds + 0.05));
        }

        Assert.Equal([0, 0, 2, 4, 8], waits);
        Assert.Single(rig.Events, each => each.Text.Contains("held back"));
    }

    [Fact]
    public void No_link_is_lost_while_a_switch_is_too_busy_to_answer()
    {
        var rig = new Rig(Triangle).Start();
        rig.Channel(rig["s2"]).IsStalled = true;
        rig.Run(10);

        Assert.DoesNotContain(rig.Events, each => each.Kind == EventKind.LinkDown);
    }

    [Fact]
    public void A_forged_probe_makes_no_link()
    {
        var rig = new Rig("s1 s2");
        var (a, b) = (rig.Host("s1"), rig.Host("s2"));
        rig.Start();

        a.Send(new LldpProbe(2, 1, new byte[32]).Write(new byte[128], a.Mac).ToArray());
        b.Send(new LldpProbe(1, 1, new byte[32]).Write(new byte[128], b.Mac).ToArray());
        rig.Run();

        Assert.Empty(Trunks(rig));
        Assert.Equal(2, rig.Engine.Inspect.Counters().BadProbes);
    }

    [Fact]
    public void A_host_that_replays_a_probe_makes_no_link()
    {
        var rig = new Rig("s1-s2");
        var (a, b) = (rig.Host("s1"), rig.Host("s2"));
        List<byte[]> heard = [];
        a.Received = frame => heard.AddRange(IsProbe(frame) ? [frame] : []);
        rig.Start();

        Assert.NotEmpty(heard);
        heard.ToList().ForEach(a.Send);
        heard.ToList().ForEach(b.Send);
        rig.Run(5);

        Assert.Equal(2, Trunks(rig).Count);
        Assert.Null(rig.View(b.Port).To);
    }

    [Fact]
    public void Two_known_hosts_that_pass_probes_to_each_other_make_no_link()
    {
        var rig = new Rig("s1-s2");
        var (a, b) = (rig.Host("s1"), rig.Host("s2"));
        rig.Start();

        // A port that has had no host is still probed, so there is something to pass on.
        b.IsMute = true;
        a.Send(a.Datagram(b));
        rig.Run(5);
        b.IsMute = false;

        a.Received = frame => Relay(frame, b);
        b.Received = frame => Relay(frame, a);
        rig.Run(10);

        Assert.Equal(2, Trunks(rig).Count);
        Assert.NotEqual(0, rig.Engine.Inspect.Counters().BadProbes);

        static void Relay(byte[] frame, ModelHost other)
        {
            if (IsProbe(frame))
            {
                other.Send(frame);
            }
        }
    }

    private static bool IsProbe(byte[] frame) => ModelSwitch.HeadersOf(frame).EthType == EthernetFrame.Lldp;

    private static List<LinkView> Trunks(Rig rig) => [.. rig.Engine.Inspect.Links().Where(link => link.To is not null)];
}
