using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class DrainTests
{
    // The two ways differ by some milliseconds, so a careless move would lose or double packets.
    private const string Ring = "s1-s2:30M:4ms s2-s3:30M:1ms s3-s4:30M:2ms s4-s5:30M s5-s1:30M:1ms";

    private const string Two = "s1-s2:20M s1-s3:10M s3-s2:10M";

    private const string LineUp = """
        channels:
          - { name: News, group: 239.1.1.1, rate: 3M }
          - { name: Safe, group: 239.1.1.2, rate: 3M, protect: true }
          - { name: Free, group: 239.1.1.3 }
        reservations: [{ id: a, source: 10.0.0.1, destination: 10.0.0.3, rate: 2M, protocol: udp, port: 5004 }]

        """;

    [Theory]
    [InlineData("refine: true")]
    [InlineData("pace: real")]
    [InlineData("algorithm: main-tree")]
    [InlineData("algorithm: pim-sm")]
    public void Each_link_and_transit_switch_of_a_ring_is_emptied_and_unplugged_with_nothing_lost_or_doubled(
        string more)
    {
        var rig = new Rig(Ring, LineUp + more);
        var (sender, near, far) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s3"));
        rig.Start();
        var sent = Enumerable.Range(1, 3).Select(number => rig.Send(sender, Rig.Group(number), 500)).ToList();
        sent.ForEach(each => Array.ForEach([near, far], viewer => viewer.Join(each.Group)));
        rig.Run(3);
        var unicast = new[] { new Unicast(sender, far), new Unicast(far, sender), new Unicast(sender, near) };
        rig.Run(0.5);
        sent.ForEach(each => Array.ForEach([near, far], viewer => each.ReceivedBy(viewer).Clear()));

        var links = rig.Network.Switches.SelectMany(each => each.Ports.Values).Where(port => port.Peer is not null)
            .Where(port => port.Switch.DatapathId < port.Peer!.Switch.DatapathId).ToList();
        foreach (var subject in links.Select(port => $"{port}").Concat(["s4", "s5"]))
        {
            var ends = links.FindAll(port => subject == $"{port}" || subject == $"{port.Switch}"
                || subject == $"{port.Peer!.Switch}");
            Assert.Empty(Drain(rig, subject).Staying);
            ends.ForEach(port => Rig.SetLink(port, up: false));
            rig.Run(0.3);
            ends.ForEach(port => Rig.SetLink(port, up: true));
            rig.Until(() => rig.LinksUp() == links.Count, within: 10);
            Drain(rig);
            rig.Run(1);
            sent.ForEach(each => Array.ForEach([near, far], each.AssertUnbroken));
        }

        Assert.All(unicast, each => each.AssertWhole(rig));
        Assert.Equal(0, rig.Engine.Inspect.Channels().Sum(each => each.Unprotected));
    }

    [Fact]
    public void Refining_does_not_move_a_viewer_back_onto_a_drained_link_that_another_still_needs()
    {
        var rig = new Rig(
            "s1-s2:100M:0ms s2-s3:100M:5ms s1-s4:100M:3ms s4-s3:100M:3ms",
            "refine: true\nchannels: [{ group: 239.1.1.1, max_delay: 9ms }]");
        var (sender, near, far) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s3"));
        var sent = rig.Start().Send(sender, Rig.Group(1));
        near.Join(sent.Group);
        far.Join(sent.Group);
        rig.Run(10);
        var before = rig.Events.Count;

        rig.Configure(rig.Configuration with { Drains = new HashSet<string> { "s1:1" } });
        rig.Run(20);

        Assert.Equal("s1>s2 s1>s4 s4>s3", sent.Route);
        Assert.Single(rig.Events.Skip(before), each => each.Kind == EventKind.TreeMoved);
    }

    [Theory]
    [InlineData("guided")]
    [InlineData("cfqmrp")]
    [InlineData("main-tree")]
    public void A_viewer_is_served_beyond_a_drained_link_that_its_stream_is_still_on(string algorithm)
    {
        // The way round is too slow for both viewers.
        var rig = new Rig(
            "s1-s2:100M:0ms s2-s3:100M:5ms s1-s4:100M:6ms s4-s3:100M:6ms",
            $"algorithm: {algorithm}\nchannels: [{{ group: 239.1.1.1, max_delay: 9ms }}]");
        var (sender, near, far) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s3"));
        var sent = rig.Start().Send(sender, Rig.Group(1));
        near.Join(sent.Group);
        rig.Run(10);
        Assert.Single(Drain(rig, "s1:1").Staying);

        far.Join(sent.Group);
        rig.Run(1);

        Assert.Equal(Reason.None, rig.StatusOf(far, sent.Group));
        Assert.Equal("s1>s2 s2>s3", sent.Route);
        sent.AssertUnbroken(near);
    }

    [Fact]
    public void What_has_no_room_elsewhere_is_named_and_stays_until_it_has()
    {
        var (rig, viewer, sent) = StartTwo();
        var link = $"{rig.Port("s1", "s2")}";

        var study = rig.Engine.Inspect.Drain([link]);
        Assert.Equal(["239.1.1.2"], study.Moving.AsEnumerable());
        Assert.Equal(["239.1.1.1 to s2"], study.Staying.AsEnumerable());
        Assert.All(sent, each => Assert.Equal("s1>s2", each.Route));

        Assert.Equal(study.Staying.AsEnumerable(), Drain(rig, link).Staying);
        Assert.Equal(["s1>s2", "s1>s3 s3>s2"], sent.Select(each => each.Route));
        viewer.Join(rig.Send(sent[0].Sender, Rig.Group(3)).Group);
        rig.Run(0.5);
        Assert.Contains("is drained", rig.Why(viewer, Rig.Group(3)).Text);

        viewer.Leave(Rig.Group(3));
        viewer.Leave(Rig.Group(2));
        rig.Until(() => sent[0].Route == "s1>s3 s3>s2", within: 5);
        rig.Run(1);
        sent[0].AssertUnbroken(viewer);
        rig.AssertInvariants();
    }

    [Fact]
    public void Trees_that_follow_the_routes_stay_together_until_all_have_room()
    {
        var (rig, viewer, sent) = StartTwo(more: "algorithm: pim-sm");
        rig.Run(3);

        Assert.Equal(3, Drain(rig, $"{rig.Port("s1", "s2")}").Staying.Length);
        rig.Run(2);
        sent.ForEach(each => each.AssertUnbroken(viewer));
        viewer.Leave(Rig.Group(2));

        rig.Until(() => sent[0].Route == "s1>s3 s3>s2", within: 5);
        rig.Run(1);
        sent[0].AssertUnbroken(viewer);
    }

    [Fact]
    public void The_only_way_stays_in_use_and_takes_no_new_channel_until_it_is_undrained()
    {
        var rig = new Rig("s1-s2");
        var (viewer, sent) = rig.StartWatching("s2", channels: 1);

        Assert.Equal(["239.1.1.1 to s2", "unicast and floods"], Drain(rig, "s2:1").Staying.AsEnumerable());
        viewer.Join(rig.Send(sent[0].Sender, Rig.Group(2)).Group);
        rig.Run(0.5);

        Assert.Equal(Reason.Unreachable, rig.StatusOf(viewer, Rig.Group(2)));
        Assert.Contains("from s1:1 to s2:1, which is drained", rig.Why(viewer, Rig.Group(2)).Text);
        rig.AssertAllReachEachOther();
        Drain(rig);
        rig.Until(() => rig.StatusOf(viewer, Rig.Group(2)) == Reason.None, within: 0.1);
        sent[0].AssertUnbroken(viewer);
    }

    [Fact]
    public void A_drained_switch_carries_nothing_for_others_and_still_serves_its_own_hosts()
    {
        var rig = new Rig("s1-s2 s2-s3 s1-s4 s4-s5 s5-s3", "channels: [{ group: 239.1.1.0/24, rate: 1M }]");
        var (first, own, last) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s3"));
        Drain(rig.Start(), "s2");

        var (passing, local) = (rig.Send(first, Rig.Group(1)), rig.Send(own, Rig.Group(2)));
        Array.ForEach([own, last], viewer => viewer.Join(passing.Group));
        last.Join(local.Group);
        var reservation = Rig.Parse("reservations: [{ id: a, source: 10.0.0.2, destination: 10.0.0.3, rate: 2M }]");
        rig.Configure(rig.Configuration with { Reservations = reservation.Reservations });
        rig.Run(2);

        Assert.DoesNotContain("s2>", passing.Route);
        Assert.Equal([own, last], passing.Receivers);
        Assert.Equal("s2>s3", local.Route);
        Assert.Equal(ReservationState.Placed, rig.Reservation().State);
        rig.AssertAllReachEachOther();
        Assert.DoesNotContain(first.Walk(last, 40_000).Ports, port => port.Switch.Name == "s2");
    }

    [Fact]
    public void Floods_leave_a_drained_link_and_never_loop()
    {
        var rig = new Rig(Ring);
        var (sender, other) = (rig.Host("s1"), rig.Host("s2"));
        rig.Start();
        var flood = Reach.Broadcast(sender.Mac);
        var used = PacketWalk.From(sender, flood).Ports.First(port => port.Peer is not null);

        rig.Configure(rig.Configuration with { Drains = new HashSet<string> { $"{used}" } });
        for (var step = 0; step < 200; step++)
        {
            rig.Run(0.0005);
            Assert.False(PacketWalk.From(sender, flood).Loops);
        }

        Assert.Equal([other], PacketWalk.From(sender, flood).Hosts);
        Assert.DoesNotContain(PacketWalk.From(sender, flood).Ports, port => port == used || port == used.Peer);
    }

    [Fact]
    public void A_restart_keeps_the_link_empty_and_what_had_to_stay_on_it()
    {
        var (rig, viewer, sent) = StartTwo();
        Drain(rig, $"{rig.Port("s1", "s2")}");

        rig.Restart();
        rig.Start().Run(2);

        Assert.Equal(["s1>s2", "s1>s3 s3>s2"], sent.Select(each => each.Route));
        sent.ForEach(each => each.AssertUnbroken(viewer));
        Assert.True(rig.View(rig.Port("s2", "s1")).IsDrained);
    }

    [Fact]
    public void A_lossy_link_is_emptied_as_far_as_there_is_room_and_remains_a_last_resort()
    {
        var (rig, viewer, sent) = StartTwo(perSecond: 300);
        var port = rig.Port("s1", "s2");

        port.Loss = 0.01;
        rig.Until(() => sent[1].Route == "s1>s3 s3>s2", within: 20);

        Assert.True(rig.View(port).IsAvoided);
        Assert.Equal("s1>s2", sent[0].Route);
        var late = rig.Send(sent[0].Sender, Rig.Group(3));
        viewer.Join(late.Group);
        rig.Run(0.5);
        Assert.Equal("s1>s2", late.Route);
    }

    [Fact]
    public void A_link_that_stays_lossy_is_tried_ever_more_rarely_and_a_channel_does_not_move_back()
    {
        var rig = new Rig(Two);
        var (viewer, sent) = rig.StartWatching("s2", channels: 1, perSecond: 100);
        var unicast = new Unicast(sent[0].Sender, viewer, perSecond: 100);
        rig.Port("s1", "s2").Loss = 0.05;
        List<double> closings = [];

        while (closings.Count < 3)
        {
            rig.Until(() => rig.View(rig.Port("s1", "s2")).IsAvoided, within: 20);
            closings.Add(rig.Now.TotalSeconds);
            rig.Until(() => closings.Count == 3 || !rig.View(rig.Port("s1", "s2")).IsAvoided, within: 300);
        }

        Assert.InRange(closings[1] - closings[0], 120, 140);
        Assert.InRange(closings[2] - closings[1], 240, 260);
        Assert.Single(rig.Events, each => each.Kind == EventKind.TreeMoved);
        Assert.InRange(unicast.Sent - unicast.Received, 1, unicast.Sent / 100);
    }

    [Theory]
    [InlineData("avoid_lossy_links: false", 0.05)]
    [InlineData("", 0.003)]
    public void A_link_is_left_alone_if_it_loses_little_or_the_operator_says_so(string configuration, double loss)
    {
        var rig = new Rig(Two, configuration);
        var (_, sent) = rig.StartWatching("s2", channels: 1, perSecond: 2000);

        rig.Port("s1", "s2").Loss = loss;
        rig.Run(25);

        Assert.Contains(rig.Events, each => each.Kind == EventKind.LinkLossy);
        Assert.Equal("s1>s2", sent[0].Route);
    }

    /// <summary>Two channels on the direct link. The way round has room for one, and the second comes first.</summary>
    private static (Rig Rig, ModelHost Viewer, List<TestStream> Sent) StartTwo(
        double perSecond = 20, string more = "")
    {
        var rig = new Rig(Two, $"{more}\n" + """
            igmp: { immediate_leave: true }
            channels: [{ group: 239.1.1.0/24, rate: 5M }, { group: 239.1.1.2, rate: 5M, priority: 1 }]
            """);
        var (viewer, sent) = rig.StartWatching("s2", channels: 2, perSecond);
        return (rig, viewer, sent);
    }

    /// <summary>Has these alone drained, and waits as the command does.</summary>
    private static DrainView Drain(Rig rig, params string[] subjects)
    {
        rig.Configure(rig.Configuration with { Drains = subjects.ToHashSet() });
        rig.Until(() => rig.Engine.Inspect.Drain(subjects) is { IsAtRest: true, Moving: [] }, within: 2);
        return rig.Engine.Inspect.Drain(subjects);
    }

    /// <summary>Datagrams from one host to another, for as long as the test runs.</summary>
    private sealed class Unicast
    {
        private bool isOn = true;

        public Unicast(ModelHost from, ModelHost to, double perSecond = 500)
        {
            var frame = from.Datagram(to);
            to.Received += arrived => Received += arrived.SequenceEqual(frame) ? 1 : 0;
            to.Send(Reach.Broadcast(to.Mac));
            from.Port.Switch.Network.Schedule(TimeSpan.FromSeconds(0.1), Send);

            void Send()
            {
                if (isOn)
                {
                    from.Send(frame);
                    Sent++;
                    from.Port.Switch.Network.Schedule(TimeSpan.FromSeconds(1 / perSecond), Send);
                }
            }
        }

        public int Sent { get; private set; }

        public int Received { get; private set; }

        public void AssertWhole(Rig rig)
        {
            isOn = false;
            rig.Run(0.1);
            Assert.Equal(Sent, Received);
        }
    }
}
