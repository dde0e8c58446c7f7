using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>The engine plans each port's queues, and believes what a sidecar finds.</summary>
public class QueueTests
{
    private const string LineUp = "channels: [{ group: 239.1.1.0/24, rate: 2M }, { group: 239.1.1.9 }]";

    private readonly Rig rig = new Rig("s1-s2:20M", LineUp).WithSidecar();

    private ModelPort Trunk => rig.Port("s1", "s2");

    [Fact]
    public void On_any_network_a_ports_queues_never_add_up_to_more_than_it_carries_and_each_stream_has_its_own()
    {
        string[] speeds = ["2M", "10M", "20M", "99M", "1G", "25G"];
        string[] rates = ["0M", "900k", "4.4M", "8.8M", "80M"];
        var streamsChecked = 0;
        Story.Each(40, random =>
        {
            T Pick<T>(IReadOnlyList<T> choices) => choices[random.Next(choices.Count)];
            var links = Enumerable.Range(2, random.Next(1, 5)).Select(node => $"s{random.Next(1, node)}-s{node}");
            var groups = Enumerable.Range(1, 6).Select(n => n % 3 == 0 ? IpAddress.Parse($"ff15::{n}") : Rig.Group(n))
                .ToList();
            var channels = groups.Select(
                group => $"{{ group: '{group}', rate: {Pick(rates)}, protect: {Pick([true, false])} }}");
            var network = new Rig(
                string.Join(' ', links.Append("s1-s2").Select(link => $"{link}:{Pick(speeds)}")),
                $$"""
                reservable: {{Pick([50, 90, 100])}}%
                channels: [{{string.Join(", ", channels)}}]
                reservations: [{ source: 10.0.0.1, destination: 10.0.0.2, rate: {{Pick(["1M", "7M"])}} }]
                """).WithSidecar();
            network.Sidecar!.Planned = plan => Assert.Null(QueueChecks.Overbooking(plan));
            var hosts =
                Enumerable.Range(0, 6).Select(_ => network.Host(Pick(network.Network.Switches).Name, Pick(speeds)))
                .ToList();
            var vlan = Pick<ushort>([0, 100]);
            hosts.ForEach(host => host.Vlan = vlan);
            network.Start();
            groups.ForEach(group => network.Send(Pick(hosts), group, perSecond: 2));
            foreach (var step in random.Steps(25))
            {
                var (host, group) = (Pick(hosts), Pick(groups));
                (random.Next(4) == 0 ? host.Leave : (Action<IpAddress>)(joined => host.Join(joined)))(group);
                network.Run(Pick([0.1, 0.3]));
                Assert.Empty(BudgetChecks.Faults(network));
                var reserved = network.Engine.Inspect.Links().Where(link => link.Reserved > Rate.Zero).ToList();
                Assert.All(reserved, link => Assert.Equal(Queueing.Queued, link.Queueing));
                Interlocked.Add(ref streamsChecked, reserved.Count);
            }
        });
        Assert.InRange(streamsChecked, 1000, int.MaxValue);
    }

    [Fact]
    public void A_port_is_left_alone_until_something_is_reserved_and_a_join_waits_for_no_queue()
    {
        var (viewer, sender) = (rig.Host("s2"), rig.Host("s1"));
        rig.Start();
        var (news, unrated) = (rig.Send(sender, Rig.Group(1)), rig.Send(sender, Rig.Group(9)));
        viewer.Join(unrated.Group);
        rig.Run(1);
        Assert.Null(rig.Sidecar!.QueuesOf(Trunk));

        viewer.Join(news.Group);
        rig.Run(0.002);
        Assert.Equal([viewer], news.Receivers);
        Assert.Null(rig.Sidecar.QueuesOf(Trunk));

        rig.Run(0.05);
        Assert.Equal(Queueing.Queued, rig.View(Trunk).Queueing);
        Assert.Null(rig.Sidecar.QueuesOf(rig.Port("s2", "s1")));
        Assert.DoesNotContain(
            PacketWalk.From(sender, sender.Datagram(viewer)).Meters.Concat(unrated.Walk().Meters),
            each => each.Meter.Unit == OpenFlow.MeterUnit.Kilobits);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_zap_between_channels_of_one_rate_moves_the_queue_and_the_next_channel_is_safe_meanwhile()
    {
        var (viewer, channels) = rig.StartWatching("s2", channels: 1);
        var next = rig.Send(channels[0].Sender, Rig.Group(2));
        rig.Run(0.5);
        var frame = next.Sender.Datagram(next.Group);
        var spare = QueueChecks.QueueOf(rig.Sidecar!.QueuesOf(Trunk)!, frame);
        Assert.Equal((QueueKind.Newcomers, Rate.FromMegabits(15.8)), (spare.Kind, spare.Rate));

        rig.Configure($"{LineUp}\nigmp: {{ immediate_leave: true }}");
        rig.Run(0.5);
        viewer.Leave(channels[0].Group);
        viewer.Join(next.Group);
        rig.Run(0.05);

        Assert.Equal(QueueKind.Reserved, QueueChecks.QueueOf(rig.Sidecar.QueuesOf(Trunk)!, frame).Kind);
        rig.AssertInvariants();
    }

    [Fact]
    public void Probes_ARP_and_floods_each_go_into_their_own_queue()
    {
        var (host, _) = rig.StartWatching("s2", channels: 1);
        QueueKind KindOf(byte[] frame) => QueueChecks.QueueOf(rig.Sidecar!.QueuesOf(Trunk)!, frame).Kind;

        Assert.Equal(QueueKind.Probes, KindOf(new LldpProbe(1, 1, []).Write(new byte[100], host.Mac).ToArray()));
        Assert.Equal(QueueKind.Neighbours, KindOf(ArpPacket.Probe(host.Mac, default).Write(new byte[60]).ToArray()));
        Assert.Equal(QueueKind.Unreserved, KindOf(host.Datagram(IpAddress.Parse("224.0.0.251"))));
        Assert.Equal(QueueKind.Unreserved, KindOf(host.Datagram(IpAddress.Parse("ff02::fb"))));
    }

    [Fact]
    public void A_restart_asks_for_the_same_queues_and_changes_no_entry_though_the_sidecar_is_slow_to_answer()
    {
        var (viewer, channels) = rig.StartWatching("s2", channels: 3);
        rig.Run(1);
        var (queues, entries) = (Describe(rig.Sidecar!.QueuesOf(Trunk)!), Rig.Entries(rig["s1"]).ToList());
        List<TableChange> changes = [];
        rig["s1"].Changed = changes.Add;
        rig.Sidecar.Planned = plan => Assert.True(plan.Name != Trunk.Description.Name || Describe(plan) == queues);
        rig.Sidecar.Pass = TimeSpan.FromSeconds(1.2);

        rig.Restart();
        rig.Start().Run(1);

        Assert.Equal(entries, Rig.Entries(rig["s1"]));
        Assert.DoesNotContain(changes, change => change is MeterChange or GroupChange);
        channels.ForEach(channel => channel.AssertUnbroken(viewer));

        static string Describe(PortPlan plan) =>
            string.Join(' ', plan.Queues.Select(queue => $"{queue.Rate} {queue.Selectors[0]}").Order());
    }

    [Fact]
    public void A_shapers_figures_beat_the_ports_own_and_the_configuration_beats_both()
    {
        rig.Sidecar!.Find = plan => plan.Name == "s2-eth1"
            ? new PortReport { Rate = Rate.FromMegabits(5), Delay = TimeSpan.FromMilliseconds(7) }
            : new PortReport();
        var (viewer, channels) = rig.StartWatching("s2", channels: 3);
        Assert.Equal(new LinkFigures(Rate.FromMegabits(5), TimeSpan.FromMilliseconds(7), 1), rig.View(Trunk).Figures);
        Assert.Equal((Origin.Shaper, Origin.Shaper, Origin.Default), rig.View(Trunk).Origins);
        Assert.Equal(Reason.Bandwidth, rig.StatusOf(viewer, channels[2].Group));

        rig.Configure($"{LineUp}\nlinks: [{{ at: s1-eth1, capacity: 8M }}]");
        rig.Run(0.1);
        Assert.Equal((Origin.Configured, Origin.Shaper, Origin.Default), rig.View(Trunk).Origins);
        Assert.Equal([viewer], channels[2].Receivers);
    }

    [Fact]
    public void When_the_queues_fail_the_meters_take_over_with_one_line_and_no_stream_stops()
    {
        rig.Configure("channels: [{ group: 239.1.1.0/24, rate: 2M }, { group: 239.1.1.1, rate: 2M, max_delay: 5ms }]");
        var (viewer, channels) = rig.StartWatching("s2", channels: 3);

        rig.Sidecar!.Find = _ => new PortReport { Obstacle = "`tc` failed" };
        rig.Sidecar.Audit();
        rig.Run(5);

        channels.ForEach(channel => channel.AssertUnbroken(viewer));
        Assert.Equal((Queueing.None, "`tc` failed"), (rig.View(Trunk).Queueing, rig.View(Trunk).QueueObstacle));
        Assert.Single(rig.Events, each => each.Text.Contains("`tc` failed"));
        Assert.Contains("Its bound of 5 ms may not hold now. s1:1 has no queues", rig.Why(viewer, Rig.Group(1)).Text);
        rig.AssertInvariants();
    }

    [Fact]
    public void Every_member_of_a_bond_gets_the_queues()
    {
        var bonded = new Rig("s1", $"{LineUp}\nlinks: [{{ at: [s1-eth1, s1-eth2], bond: true }}]").WithSidecar();
        var (viewer, spare, sender) = (bonded.Host("s1"), bonded.Host("s1"), bonded.Host("s1"));
        bonded.Start().Send(sender, Rig.Group(1));
        viewer.Join(Rig.Group(1));
        bonded.Run(0.2);

        Assert.All([viewer, spare], host => Assert.Single(
            bonded.Sidecar!.QueuesOf(host.Port)!.Queues, queue => queue.Kind == QueueKind.Reserved));
    }
}
