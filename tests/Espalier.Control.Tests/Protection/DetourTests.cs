using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class DetourTests
{
    private const string Triangle = "s1-s2:20M:1ms s1-s3:20M:1ms s3-s2:20M:1ms";
    private const string Ring = "s1-s2:20M:1ms s2-s3:20M:1ms s3-s4:20M:2ms s4-s1:20M:2ms";
    private const string Protected = "channels: [{ group: 239.1.1.0/24, rate: 5Mbps, protect: true }]";

    /// <summary>In the ring, the way from s1 to s3 is then by s2.</summary>
    private const string ProtectedBySecond = $"{Protected}\nlinks: [{{ at: 's1:2', cost: 3 }}]";

    private static readonly Rate One = Rate.FromMegabits(5.5);

    [Fact]
    public void With_no_controller_the_stream_goes_round_a_cut_link_in_frames_of_the_same_size()
    {
        var rig = new Rig(Triangle, Protected);
        var (viewer, sent) = rig.StartWatching("s2", channels: 1);
        var frame = sent[0].Walk().Delivered.Single().Frame;
        rig.Restart();

        Rig.SetLink(rig.Port("s1", "s2"), up: false);
        var before = rig.Port("s1", "s3").Statistics;
        rig.Run(1);

        Assert.Equal("s1>s3 s3>s2", sent[0].Route);
        Assert.Equal(frame, sent[0].Walk().Delivered.Single().Frame);
        Assert.Equal(
            20 * frame.Length, (int)(rig.Port("s1", "s3").Statistics.TransmittedBytes - before.TransmittedBytes));
        sent[0].AssertUnbroken(viewer);
    }

    [Theory]
    [InlineData("")]
    [InlineData("pace: real")]
    [InlineData("algorithm: cfqmrp")]
    [InlineData("algorithm: spr")]
    public void After_a_cut_the_tree_moves_off_its_detour_with_no_packet_lost_or_repeated_and_is_protected_again(
        string more)
    {
        var rig = new Rig($"{Ring} s1-s5:20M:9ms s5-s6:20M:9ms s6-s7:20M:9ms s7-s8:20M:9ms s8-s3:20M:9ms",
            $"{ProtectedBySecond}\n{more}");
        var near = rig.Host("s2");
        var (far, sent) = rig.StartWatching("s3", channels: 1, perSecond: 2000);
        near.Join(sent[0].Group);
        rig.Run(0.5);
        Assert.Equal("s1>s2 s2>s3", sent[0].Route);

        // What is on the link as it fails still arrives in the model, so nothing at all may be missing.
        Rig.SetLink(rig.Port("s2", "s3"), up: false);
        var most = 0;
        for (var step = 0; step < 100; step++)
        {
            rig.Run(0.01);
            most = Math.Max(most, sent[0].Walk().Ports.Count(port => port == rig.Port("s1", "s4")));
        }

        Assert.Equal(("s1>s2 s1>s4 s4>s3", 1), (sent[0].Route, most));
        sent[0].AssertUnbroken(near);
        sent[0].AssertUnbroken(far);
        rig.Run(2);
        rig.AssertInvariants();
        Assert.Equal(2, rig.TreeOf(sent[0])!.Detours.Length);
        Assert.Empty(ProtectionChecks.Faults(rig));
    }

    [Fact]
    public void A_stream_on_its_detour_keeps_that_room_from_an_unprotected_one_that_the_same_cut_has_hit()
    {
        var rig = new Rig("s1-s2:20M s1-s3:7M s3-s2:7M", """
            channels: [{ group: 239.1.1.1, rate: 5Mbps }, { group: 239.1.1.2, rate: 5Mbps, protect: true }]
            """);
        var (viewer, sent) = rig.StartWatching("s2", channels: 2, perSecond: 1000);

        Rig.SetLink(rig.Port("s1", "s2"), up: false);
        rig.Run(1);

        sent[1].AssertUnbroken(viewer);
        Assert.Equal(Reason.Bandwidth, rig.StatusOf(viewer, sent[0].Group));
        rig.AssertInvariants();
    }

    [Fact]
    public void Once_it_has_left_its_detour_a_higher_priority_that_the_same_cut_has_hit_displaces_it()
    {
        var rig = new Rig("s1-s2:20M s1-s3:7M s3-s2:7M", """
            channels: [{ group: 239.1.1.1, rate: 5Mbps, priority: 1 }, { group: 239.1.1.2, rate: 5Mbps, protect: true }]
            """);
        var (viewer, sent) = rig.StartWatching("s2", channels: 2);

        Rig.SetLink(rig.Port("s1", "s2"), up: false);
        rig.Run(1);

        Assert.Equal([Reason.None, Reason.Displaced], sent.Select(each => rig.StatusOf(viewer, each.Group)));
        rig.AssertInvariants();
    }

    [Fact]
    public void The_room_that_it_leaves_goes_to_a_viewer_whom_the_cut_has_hit_before_it_goes_to_a_new_detour()
    {
        // The new tree avoids the detour's full link, which is the only one left that meets the first channel's bound.
        var rig = new Rig("s1-s2:20M:1ms s1-s2:7M:2ms s1-s2:20M:9ms", """
            channels:
              - { group: 239.1.1.1, rate: 5Mbps, max_delay: 7ms }
              - { group: 239.1.1.2, rate: 5Mbps, protect: true }
            """).WithSidecar();
        var (viewer, sent) = rig.StartWatching("s2", channels: 2);

        Rig.SetLink(rig.Port("s1", "s2"), up: false);
        rig.Run(1);

        Assert.All(sent, each => Assert.Equal(Reason.None, rig.StatusOf(viewer, each.Group)));
        rig.AssertInvariants();
    }

    [Fact]
    public void Detours_round_different_links_share_their_room_and_those_round_one_link_add_up()
    {
        var rig = new Rig(Ring, ProtectedBySecond);
        var (viewer, sent) = rig.StartWatching("s3", channels: 1);

        Assert.Equal((One, One), (rig.View(rig.Port("s1", "s4")).Backup, rig.View(rig.Port("s1", "s4")).Reserved));

        rig.Send(sent[0].Sender, Rig.Group(2));
        viewer.Join(Rig.Group(2));
        rig.Run(0.1);

        Assert.Equal(One + One, rig.View(rig.Port("s1", "s4")).Backup);
        Assert.Equal(2, rig["s1"].Tables.Groups.Values.Count(group => group.IsFastFailover));

        viewer.Leave(Rig.Group(1));
        viewer.Leave(Rig.Group(2));
        rig.Run(5);

        Assert.All(rig.Engine.Inspect.Links(), link => Assert.Equal(Rate.Zero, link.Reserved));
        Assert.DoesNotContain(rig.Network.Switches.SelectMany(Rig.Entries), entry => entry.Contains("07:45:53:00:00:0")
            && !entry.Contains("drop"));
    }

    [Theory]
    [InlineData("s1-s2:20M", "", "there is no way round the link from s1:1 to s2")]
    [InlineData("s1-s2:20M s1-s3:5M s3-s2:20M", "", "no way round the link from s1:1 to s2 has room")]
    [InlineData("s1-s2:20M:1ms s1-s3:20M:5ms s3-s2:20M:5ms", ", max_delay: 8ms", "is over the delay bound")]
    public void Without_a_detour_the_viewer_is_served_unprotected_and_is_told_why(
        string links, string more, string cause)
    {
        var rig = new Rig(links, $"channels: [{{ group: 239.1.1.1, rate: 5Mbps, protect: true{more} }}]").WithSidecar();

        var (viewer, sent) = rig.StartWatching("s2", channels: 1);

        Assert.Equal([viewer], sent[0].Receivers);
        Assert.Contains(cause, rig.Why(viewer, sent[0].Group).Text);
        Assert.Equal(1, rig.Engine.Inspect.Channels().Single().Unprotected);
    }

    [Fact]
    public void A_switch_without_fast_failover_groups_is_named_as_the_cause()
    {
        var rig = new Rig(Triangle, Protected);
        rig["s1"].Limits = new ModelLimits { HasFastFailover = false };

        var (viewer, sent) = rig.StartWatching("s2", channels: 1);

        Assert.Equal([viewer], sent[0].Receivers);
        Assert.Contains("s1 has no fast-failover groups", rig.Why(viewer, sent[0].Group).Text);
    }

    [Fact]
    public void A_switch_that_refuses_a_detours_entries_costs_no_viewer_the_picture_for_long()
    {
        var rig = new Rig(Triangle, Protected);
        rig["s3"].Refuse = change => change is AddFlow { Entry.Priority: 960 } ? OpenFlow.ErrorMessage.TableFull : null;
        var (viewer, sent) = rig.StartWatching("s2", channels: 1);
        rig.Run(1);

        Assert.Equal(1, rig.Engine.Inspect.Channels().Single().Unprotected);

        rig["s3"].Refuse = null;
        rig.Run(6);

        sent[0].AssertUnbroken(viewer);
        Assert.Equal(0, rig.Engine.Inspect.Channels().Single().Unprotected);
        Assert.Empty(ProtectionChecks.Faults(rig));
    }

    [Fact]
    public void A_higher_priority_takes_a_detours_room_and_the_detour_comes_back_when_it_leaves()
    {
        var rig = new Rig("s1-s2:20M s1-s3:7M s3-s2:7M", """
            channels: [{ group: 239.1.1.1, rate: 5Mbps, protect: true }, { group: 239.1.1.2, rate: 5Mbps, priority: 1 }]
            """);
        var other = rig.Host("s3");
        var (viewer, sent) = rig.StartWatching("s2", channels: 1);
        rig.Configure(rig.Configuration with { Links = Rig.Parse("links: [{ at: 's1:1', capacity: 7Mbps }]").Links });
        var urgent = rig.Send(sent[0].Sender, Rig.Group(2));
        rig.Run(0.1);

        other.Join(urgent.Group);
        rig.Run(0.5);

        Assert.Equal([other], urgent.Receivers);
        Assert.True(rig.TreeOf(sent[0])!.Viewers.Single().IsUnprotected);

        other.Leave(urgent.Group);
        rig.Run(3);

        sent[0].AssertUnbroken(viewer);
        Assert.False(rig.TreeOf(sent[0])!.Viewers.Single().IsUnprotected);
    }

    [Fact]
    public void A_restart_keeps_every_detour_and_changes_no_entry()
    {
        var rig = new Rig($"{Ring} s2-s4:20M:3ms", Protected);
        var (viewer, sent) = rig.StartWatching("s3", channels: 2);
        rig.Run(1);
        List<string> Tables() => [.. rig.Network.Switches.SelectMany(Rig.Entries)];
        var (before, changes) = (Tables(), 0);
        rig.Network.Switches.ToList().ForEach(model => model.Changed = _ => changes++);

        rig.Restart();
        rig.Start().Run(3);

        // The one change on each switch is the entry that it gets as it connects.
        Assert.Equal(before, Tables());
        Assert.Equal(4, changes);
        sent.ForEach(each => each.AssertUnbroken(viewer));
        Assert.Equal(2, rig.TreeOf(sent[0])!.Detours.Length);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.01)]
    [InlineData(0.1)]
    [InlineData(0.24)]
    [InlineData(0.4)]
    public void A_controller_that_starts_with_a_stream_on_its_detour_or_leaving_it_keeps_the_viewer(double? killedAfter)
    {
        var rig = new Rig(Ring, ProtectedBySecond);
        var (viewer, sent) = rig.StartWatching("s3", channels: 1, perSecond: 1000);
        Rig.SetLink(rig.Port("s2", "s3"), up: false);
        if (killedAfter is { } time)
        {
            rig.Run(time);
        }

        rig.Restart();
        rig.Run(1);
        rig.Start();

        // The new controller writes the new tree at once, so the packets that are between its switches can be lost.
        var numbers = sent[0].ReceivedBy(viewer);
        Assert.InRange(numbers.Max() - numbers.Min() + 1 - numbers.Count, 0, 6);
        Assert.Equal(numbers.Count, numbers.Distinct().Count());
        Assert.Equal("s1>s4 s4>s3", sent[0].Route);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_host_cannot_put_its_packets_on_a_detour()
    {
        var rig = new Rig(Triangle, Protected);
        var (_, sent) = rig.StartWatching("s2", channels: 1);
        var label = rig["s1"].Tables.Groups.Values.First(group => group.IsFastFailover).Buckets[1].EthDst!.Value;

        var frame = HostFrames.Udp((sent[0].Sender.Mac, sent[0].Address), (new MacAddress(label), sent[0].Group));

        Assert.Empty(PacketWalk.From(sent[0].Sender, frame).Ports);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_link_whose_port_stops_being_live_is_down_at_once_and_until_it_is_live_again(bool protect)
    {
        var rig = new Rig(Triangle, $"channels: [{{ group: 239.1.1.1, rate: 5Mbps, protect: {protect} }}]");
        var (_, sent) = rig.StartWatching("s2", channels: 1);
        var link = rig.Port("s1", "s2");

        link.SetDormant(true);
        rig.Run(0.005);

        Assert.Equal("s1>s3 s3>s2", sent[0].Route);

        // Probes still pass, and must not bring it back.
        rig.Run(3);
        Assert.False(rig.View(link).Up);

        link.SetDormant(false);
        rig.Until(() => rig.View(link).Up, within: 1);
    }

    [Fact]
    public void A_host_port_that_stops_being_live_is_down()
    {
        var rig = new Rig(Triangle, Protected);
        var (viewer, sent) = rig.StartWatching("s2", channels: 1);

        viewer.Port.SetDormant(true);
        rig.Run();

        Assert.Equal("", sent[0].Route);
    }
}
