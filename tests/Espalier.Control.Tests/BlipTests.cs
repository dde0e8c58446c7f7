using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>A control channel that breaks or stalls, or a report that is lost, takes no picture away.</summary>
public class BlipTests
{
    private const string LineUp = "channels: [{ group: 239.1.1.0/24, rate: 6M }]";

    private static readonly IpAddress News = Rig.Group(1);
    private static readonly IpAddress Sport = Rig.Group(2);

    [Theory]
    [InlineData("s1", 5)]
    [InlineData("s2", 5)]
    [InlineData("s3", 5)]
    [InlineData("s2 s3", 5)]
    [InlineData("s1 s2 s3", 5)]
    [InlineData("s3", 400)]
    public void Switches_that_are_out_of_touch_keep_all_that_they_carry(string away, double seconds)
    {
        var rig = new Rig("s1-s2 s2-s3", LineUp);
        var near = rig.Host("s2");
        var (far, sent) = rig.StartWatching("s3", channels: 1);
        near.Join(News);
        rig.Run(1);

        var gone = away.Split(' ').Select(name => rig[name]).ToList();
        gone.ForEach(rig.Disconnect);
        rig.Run(seconds);
        gone.ForEach(rig.Connect);
        rig.Run(20);

        Assert.All([near, far], sent[0].AssertUnbroken);
        rig.AssertInvariants();
    }

    [Theory]
    [InlineData(LineUp)]
    [InlineData("")]
    public void A_new_join_goes_round_a_switch_that_is_out_of_touch_or_waits_for_it(string lineUp)
    {
        var rig = new Rig("s1-s2 s2-s3 s1-s4 s4-s5 s5-s3 s2-s6", lineUp);
        var (round, behind, sender) = (rig.Host("s3"), rig.Host("s6"), rig.Host("s1"));
        var news = rig.Start().Send(sender, News);
        rig.Disconnect(rig["s2"]);
        round.Join(News);
        rig.Run(2.1);
        behind.Join(News);
        rig.Run();

        Assert.Equal("s1>s4 s4>s5 s5>s3", news.Route);
        Assert.Contains("a switch that is out of touch: s2.", rig.Why(behind, News).Text);
        rig.Connect(rig["s2"]);
        rig.Until(() => news.Receivers.Contains(behind), within: 1);
    }

    [Theory]
    [InlineData("reconnects", 2)]
    [InlineData("reconnects", 3)]
    [InlineData("stays away", 3)]
    [InlineData("reboots", 3)]
    [InlineData("restart", 2)]
    [InlineData("restart", 3)]
    [InlineData("sheds", 3)]
    [InlineData("wire", 3)]
    public void A_box_whose_leave_was_lost_has_its_next_channel_within_three_seconds(string blip, int version)
    {
        var rig = new Rig("s1-s2", LineUp);
        var (box, sender) = (rig.Host("s2", "10M"), rig.Host("s1"));
        box.IgmpVersion = version;
        var (_, sport) = (rig.Start().Send(sender, News), rig.Send(sender, Sport));
        box.Join(News);
        rig.Run(15);

        (rig.Channel(rig["s2"]).Sheds, box.IsMute) = (blip == "sheds", blip == "wire");
        Action begin = blip switch
        {
            "restart" => rig.Restart,
            "sheds" or "wire" => () => rig.Run(),
            _ => () => rig.Disconnect(rig["s2"]),
        };
        begin();
        box.Leave(News);
        rig.Run(blip == "wire" ? 2 : 0);
        box.IsMute = false;
        box.Join(Sport);
        rig.Run(blip == "stays away" ? 20 : 1.5);
        if (blip == "reboots")
        {
            rig["s2"].Reboot();
        }

        rig.Channel(rig["s2"]).Sheds = false;
        rig.Network.Switches.Where(each => each.Session is null).ToList().ForEach(rig.Connect);
        rig.Until(() => sport.Receivers.Contains(box), within: 3);
    }

    [Fact]
    public void A_lost_leave_holds_no_link_that_another_port_needs_and_a_slow_host_keeps_its_channel()
    {
        var rig = new Rig("s1-s2:15M", LineUp);
        var (gone, slow, late, sender) = (rig.Host("s2"), rig.Host("s2"), rig.Host("s2"), rig.Host("s1"));
        (slow.IgmpVersion, slow.KeepsToRfc1112) = (1, true);
        rig.Start();
        var sent = Enumerable.Range(1, 3).Select(number => rig.Send(sender, Rig.Group(number))).ToList();
        gone.Join(sent[0].Group);
        slow.Join(sent[1].Group);
        rig.Run(15);

        rig.Disconnect(rig["s2"]);
        gone.Leave(sent[0].Group);
        late.Join(sent[2].Group);
        rig.Run(1.5);
        rig.Connect(rig["s2"]);

        rig.Until(() => sent[2].Receivers.Contains(late), within: 3);
        rig.Run(20);
        sent[1].AssertUnbroken(slow);
    }

    [Theory]
    [InlineData("s1", 0.001)]
    [InlineData("s2", 0.001)]
    [InlineData("s2", 0.0003)]
    public void A_link_is_found_although_a_switch_stalls_as_the_other_connects(string stalling, double after)
    {
        var rig = new Rig("s1-s2");
        var (near, far) = (rig.Port("s1", "s2"), rig.Port("s2", "s1"));
        rig.Connect(rig["s1"]);
        Chatter();
        rig.Run(10);

        near.IsSilent = far.IsSilent = true;
        rig.Connect(rig["s2"]);
        rig.Run(after);
        rig.Channel(rig[stalling]).Pause(TimeSpan.FromSeconds(4));
        rig.Run();
        near.IsSilent = far.IsSilent = false;
        rig.Run(6);

        Assert.Equal(("s2", true), (rig.View(near).To, rig.View(near).Up));
        Assert.DoesNotContain("loop", rig.Log);

        // The machine's own stack speaks on each end of a veth.
        void Chatter()
        {
            foreach (var (end, number) in new[] { (near, 1UL), (far, 2UL) })
            {
                var from = (new Packets.MacAddress(0x0200_0000_0F00 + number), IpAddress.Parse($"10.9.9.{number}"));
                end.Switch.Receive(end, HostFrames.Udp(from, (new(0xFFFF_FFFF_FFFF), IpAddress.Parse("10.9.9.255"))));
            }

            rig.Network.Schedule(TimeSpan.FromSeconds(0.5), Chatter);
        }
    }

    [Fact]
    public void The_first_samples_of_a_busy_restart_evict_nobody()
    {
        var rig = new Rig("s1-s2:10G:1ms", "channels: [{ group: 239.1.1.1, rate: 6M, max_delay: 10ms }]").WithSidecar();
        var (viewer, sent) = rig.StartWatching("s2", channels: 1);
        rig.Run(10);

        // For a second, probes take long and echoes do not.
        rig.Restart();
        void SetDelay(double milliseconds) =>
            rig.Port("s1", "s2").Delay = rig.Port("s2", "s1").Delay = TimeSpan.FromMilliseconds(milliseconds);
        SetDelay(15);
        rig.Network.Schedule(TimeSpan.FromSeconds(1), () => SetDelay(1));
        rig.Start().Run(15);

        sent[0].AssertUnbroken(viewer);
        Assert.Equal(1, rig.View(rig.Port("s1", "s2")).Figures.Delay.TotalMilliseconds);
    }

    [Theory]
    [InlineData("meters", "s1")]
    [InlineData("groups", "s2")]
    [InlineData("one flow", "s2")]
    public void Entries_that_somebody_deletes_are_back_within_two_seconds(string what, string at)
    {
        var rig = new Rig("s1-s2", LineUp);
        var (viewer, sent) = rig.StartWatching("s2", channels: 1);
        var cookie = rig[at].Tables.Flows.First(flow => flow.Entry.Priority == 800).Entry.Cookie;
        TableChange deletion = what switch
        {
            "meters" => new MeterChange(EntryCommand.Delete, new MeterEntry(MeterEntry.All, 0, 0)),
            "groups" => new GroupChange(EntryCommand.Delete, new GroupEntry(GroupEntry.All, [])),
            _ => new DeleteFlows(new FlowFilter(FlowEntry.AllTables, cookie, ulong.MaxValue)),
        };

        for (var time = 0; time < 3; time++)
        {
            // Open vSwitch says nothing of the flows that go with a meter.
            rig[at].Tables.Apply(deletion, rig.Now);
            rig[at].Session!.Output.ResetWrittenCount();
            Assert.Empty(sent[0].Receivers);
            rig.Until(() => sent[0].Receivers.Contains(viewer), within: 1.3);
        }
    }

    [Theory]
    [InlineData(true, "s1-s2 s3-s2")]
    [InlineData(false, "s1-s2 s3-s2")]
    [InlineData(true, "s1-s2 s3-s2 s1-s3:5M")]
    public void A_standby_takes_over_from_an_encoder_that_is_cut_off_and_still_sends(bool hasSameAddress, string links)
    {
        var rig = new Rig(links, LineUp);
        var (viewer, main, spare) = (rig.Host("s2", "10M"), rig.Host("s1"), rig.Host("s3"));
        rig.Start().SendAt("1M", main, News);
        viewer.Join(News);
        rig.Run(1);
        var standby = rig.SendAt("1M", spare, News, address: hasSameAddress ? main.Ip : null);
        rig.Run(3);
        Assert.Empty(standby.Receivers);

        Rig.SetLink(rig.Port("s1", "s2"), up: false);
        rig.Until(() => standby.Receivers.Contains(viewer), within: 2);
        Rig.SetLink(rig.Port("s1", "s2"), up: true);
        rig.Run(10);
        Assert.Equal([viewer], standby.Receivers);
    }

    [Theory]
    [InlineData(20, 100)]
    [InlineData(1000, 100)]
    [InlineData(1000, 2000)]
    [InlineData(10_000, 100)]
    [InlineData(100, 15_000)]
    public void A_viewer_who_came_first_gets_the_stream_in_order_and_with_no_hole(double perSecond, int controlMicros)
    {
        var rig = new Rig("s1-s2 s2-s3", LineUp) { ControlDelay = _ => TimeSpan.FromMicroseconds(controlMicros) };
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s3"));
        rig.Start();
        viewer.Join(News);
        rig.Run(0.1);
        var news = rig.Send(sender, News, perSecond);
        rig.Run(0.3);

        var got = news.ReceivedBy(viewer);
        Assert.Equal(Enumerable.Range(got[0], got.Count), got);
        Assert.InRange(got[0], 0, 0.1 * perSecond);
    }

    [Fact]
    public void A_new_senders_one_burst_arrives_whole()
    {
        var rig = new Rig("s1-s2");
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s2"));
        rig.Start();
        viewer.Join(News);
        rig.Run();
        var burst = rig.Send(sender, News, perSecond: 10_000);
        rig.Run(0.00295);
        burst.Stop();
        rig.Run(0.2);

        Assert.Equal(Enumerable.Range(0, 30), burst.ReceivedBy(viewer));
    }
}
