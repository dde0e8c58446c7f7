using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>On ports without queues, meters hold everything unreserved to what is left of a link.</summary>
public class GuaranteeTests
{
    private const string LineUp = "channels: [{ group: 239.1.1.1, rate: 6M }, { group: 239.1.1.2 }]";

    /// <summary>The bound is too tight for any but the shortest bursts.</summary>
    private static readonly string Bounded = LineUp.Replace("6M", "6M, max_delay: 12ms");

    private static readonly IpAddress News = Rig.Group(1);
    private static readonly IpAddress Unrated = Rig.Group(2);
    private static readonly IpAddress Ssdp = IpAddress.Parse("239.255.255.250");
    private static readonly IpAddress Broadcast = IpAddress.Parse("255.255.255.255");

    private readonly Rig rig = new("s1-s2:10M", LineUp);

    [Fact]
    public void On_any_network_the_meters_and_reservations_of_a_link_never_add_up_to_more_than_it_carries()
    {
        string[] speeds = ["2M", "10M", "20M", "99M", "100M", "1G", "25G"];
        string[] rates = ["0M", "900k", "4.4M", "8.8M", "80M"];
        Story.Each(40, random =>
        {
            T Pick<T>(IReadOnlyList<T> choices) => choices[random.Next(choices.Count)];
            var links = Enumerable.Range(2, random.Next(1, 5)).Select(node => $"s{random.Next(1, node)}-s{node}");
            var channels = Enumerable.Range(1, 6).Select(number =>
                $"{{ group: {Rig.Group(number)}, rate: {Pick(rates)} }}");
            var network = new Rig(
                string.Join(' ', links.Append("s1-s2").Select(link => $"{link}:{Pick(speeds)}")),
                $$"""
                reservable: {{Pick([50, 90, 99])}}%
                channels: [{{string.Join(", ", channels)}}]
                reservations: [{ source: 10.0.0.1, destination: 10.0.0.2, rate: {{Pick(["1M", "7M"])}} }]
                """);
            var hosts =
                Enumerable.Range(0, 6).Select(_ => network.Host(Pick(network.Network.Switches).Name, Pick(speeds)))
                .ToList();
            IpAddress[] groups = [Ssdp, .. Enumerable.Range(1, 6).Select(Rig.Group)];
            network.Start();
            Array.ForEach(groups, group => network.Send(Pick(hosts), group, perSecond: 2));
            foreach (var step in random.Steps(25))
            {
                var (host, group) = (Pick(hosts), Pick(groups));
                (random.Next(4) == 0 ? host.Leave : (Action<IpAddress>)(joined => host.Join(joined)))(group);
                network.Run(Pick([0.01, 0.3]));
                Assert.Empty(BudgetChecks.Faults(network));
            }
        });
    }

    [Fact]
    public void A_channel_without_a_rate_gets_what_is_left_of_a_guarded_link_and_all_of_the_others()
    {
        var (near, far, sender) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s1"));
        rig.Start();
        near.Join(Unrated);
        far.Join(Unrated);
        var unrated = rig.SendAt("9M", sender, Unrated);
        rig.Run(1);
        unrated.AssertUnbroken(far);

        rig.Configure(Bounded);
        var news = Watch(far, sender);
        var queue = new QueueModel(rig, rig.Port("s1", "s2"));
        var before = unrated.ReceivedBy(far).Count;
        rig.Run(3);

        news.AssertUnbroken(far);
        unrated.AssertUnbroken(near);
        Assert.InRange((unrated.ReceivedBy(far).Count - before) * 1358 * 8 / 3e6, 2.9, 3.05);
        Assert.InRange(queue.LongestWait.TotalMilliseconds, 0, 10);
        Assert.Contains("Give it a `rate`", rig.Why(far, Unrated).Text);
        Assert.InRange(Dropped("s1", TrafficClass.Unicast), 1e6, 3e6);
        Assert.Single(
            rig.Events, each => each.Text.StartsWith("Unreserved traffic out of s1:1", StringComparison.Ordinal));
        rig.AssertInvariants();
    }

    [Fact]
    public void A_channel_without_a_rate_is_let_go_when_the_reservation_ends_and_is_adopted_meanwhile()
    {
        var (far, other, sender) = (rig.Host("s2"), rig.Host("s2"), rig.Host("s1"));
        rig.Start();
        Watch(far, sender);
        far.Join(Unrated);
        other.Join(Unrated);
        var unrated = rig.Send(sender, Unrated, perSecond: 100);
        rig.Run(0.5);
        var entries = rig.Network.Switches.SelectMany(Rig.Entries).ToList();
        Assert.Equal(2, unrated.Walk().Meters.Count);

        rig.Restart();
        rig.Start();
        Assert.Equal(entries, rig.Network.Switches.SelectMany(Rig.Entries));

        far.Leave(News);
        rig.Until(() => unrated.Walk().Meters.Count == 0, within: 15);
        Array.ForEach([far, other], unrated.AssertUnbroken);
        rig.AssertInvariants();
    }

    [Fact]
    public void Floods_of_every_kind_at_once_delay_a_channel_by_under_ten_milliseconds_and_let_ARP_and_DHCP_through()
    {
        var (viewer, sender, asker) = (rig.Host("s2"), rig.Host("s1"), rig.Host("s1"));
        var noisy = Enumerable.Range(0, 10).Select(_ => rig.Host("s1")).ToList();
        rig.Start();
        viewer.Send(viewer.Datagram(asker));
        asker.Send(asker.Datagram(viewer));
        viewer.Join(Unrated);
        viewer.Join(Ssdp);
        rig.Configure(Bounded);
        var news = Watch(viewer, sender);
        var queue = new QueueModel(rig, rig.Port("s1", "s2"));

        Repeat(noisy[0], HostFrames.Udp((noisy[0].Mac, noisy[0].Ip), (viewer.Mac, viewer.Ip), 1400), perSecond: 2000);
        Repeat(noisy[1], ArpPacket.Probe(noisy[1].Mac, default).Write(new byte[60]).ToArray(), perSecond: 2000);
        rig.SendAt("10M", noisy[2], Unrated);
        foreach (var host in noisy)
        {
            Repeat(host, HostFrames.Udp((host.Mac, host.Ip), (MacAddress.Broadcast, Broadcast), 1400), perSecond: 100);
            rig.SendAt("1M", host, Ssdp);
        }

        rig.Run(2);
        byte[][] asked =
        [
            ArpPacket.Probe(asker.Mac, IpAddress.Parse("10.9.9.9")).Write(new byte[60]).ToArray(),
            new ArpPacket(false, asker.Mac, asker.Ip, viewer.Mac, viewer.Ip).Write(new byte[60]).ToArray(),
            Dhcp(asker, (MacAddress.Broadcast, Broadcast), port: 67),
            Dhcp(asker, (viewer.Mac, viewer.Ip), port: 68),
        ];
        var arrived = 0;
        viewer.Received += frame => arrived += asked.Contains(frame) ? 1 : 0;
        foreach (var frame in Enumerable.Repeat(asked, 5).SelectMany(each => each))
        {
            asker.Send(frame);
            rig.Run(0.1);
        }

        news.AssertUnbroken(viewer);
        Assert.Equal(20, arrived);
        Assert.InRange(queue.LongestWait.TotalMilliseconds, 2, 10);
        Assert.DoesNotContain(rig.Events, each => each.Kind == EventKind.LinkDown);
        TrafficClass[] dropping =
            [TrafficClass.Unicast, TrafficClass.Flood, TrafficClass.Service, TrafficClass.ArpDhcp];
        Assert.All(dropping, each => Assert.True(Dropped("s1", each) > 0, $"No {each} is counted."));
    }

    [Fact]
    public void Frames_for_unknown_hosts_are_spaced_on_a_port_where_something_is_reserved()
    {
        var (viewer, idle, sender) = (rig.Host("s2", "10M"), rig.Host("s2", "10M"), rig.Host("s1"));
        var noisy = Enumerable.Range(0, 10).Select(_ => rig.Host("s1")).ToList();
        rig.Start();
        Watch(viewer, sender);
        var (queue, reachedIdle) = (new QueueModel(rig, viewer.Port), 0);
        idle.Received = frame => reachedIdle += frame.Length > 1400 ? 1 : 0;

        var nobody = (new MacAddress(0x0200_0000_9999), IpAddress.Parse("10.9.9.9"));
        noisy.ForEach(host => Repeat(host, HostFrames.Udp((host.Mac, host.Ip), nobody, 1400), perSecond: 500));
        rig.Run(1);

        Assert.InRange(reachedIdle, 100, 250);
        Assert.InRange(queue.LongestWait.TotalMilliseconds, 0, 10);
    }

    [Fact]
    public void A_slow_port_does_not_hold_back_the_floods_between_fast_ones()
    {
        var (loud, near, far) = (rig.Host("s1"), rig.Host("s1"), rig.Host("s2"));
        rig.Start();
        var counts = new Dictionary<ModelHost, int> { [near] = 0, [far] = 0 };
        Array.ForEach([near, far], host => host.Received = frame => counts[host] += frame.Length > 1400 ? 1 : 0);

        Repeat(loud, HostFrames.Udp((loud.Mac, loud.Ip), (MacAddress.Broadcast, Broadcast), 1400), perSecond: 4000);
        rig.Run(0.99995);

        // The slow link carries 96% of its rate, and its burst.
        Assert.Equal(4000, counts[near]);
        Assert.InRange(counts[far], 1040, 1060);
    }

    [Fact]
    public void Each_link_says_what_buffer_its_bursts_need_and_how_long_they_can_wait()
    {
        var (viewer, sender) = (rig.Host("s2"), rig.Host("s1"));
        rig.Start().Configure(Bounded);
        Watch(viewer, sender);
        var link = rig.Port("s1", "s2");
        var queue = new QueueModel(rig, link);

        for (var sent = 0; sent < 2000; sent++)
        {
            sender.Send(sender.Datagram(News, 1316));
        }

        rig.Run(0.1);
        var view = rig.View(link);
        Assert.InRange(view.BufferBytes, 6.6e6 / 8 * 1.25, 1.05e6);
        Assert.InRange(queue.LongestWait / view.LongestWait, 0.97, 1);

        rig.Configure(Bounded.Replace("6M", "6M, burst: 100ms"));
        rig.Run();
        Assert.InRange(rig.View(link).LongestWait.TotalMilliseconds, 66, 76);
    }

    [Theory]
    [InlineData("", 2500)]
    [InlineData(", max_delay: 200ms", 560)]
    [InlineData(", max_delay: 30ms", 50)]
    public void Unreserved_bursts_are_short_only_where_a_bound_needs_it(string bound, uint kilobits)
    {
        var (viewer, sender) = (rig.Host("s2"), rig.Host("s1"));
        rig.Start().Configure(LineUp.Replace("6M", $"6M{bound}"));
        Watch(viewer, sender);
        Assert.Equal(kilobits, EgressBurst());
        Assert.Equal(Reason.None, rig.StatusOf(viewer, News));
        rig.AssertInvariants();

        viewer.Leave(News);
        rig.Until(() => EgressBurst() == 2500, within: 15);

        uint EgressBurst() => rig["s1"].Tables.Meters[(3 * rig.Port("s1", "s2").Number) + 1].Entry.Burst;
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    public void Unicast_that_fills_one_port_costs_no_other_a_packet_of_a_channel_without_a_rate(int filled)
    {
        var (sender, viewers) = (rig.Host("s1"), Enumerable.Range(0, 3).Select(_ => rig.Host("s1", "10M")).ToList());
        rig.Start();
        viewers.ForEach(viewer => viewer.Send(viewer.Datagram(sender)));
        viewers.ForEach(viewer => viewer.Join(Unrated));
        viewers.ForEach(viewer => viewer.Join(News));
        rig.SendAt("6M", sender, News);
        rig.Run(0.1);
        var unrated = rig.SendAt("2M", sender, Unrated);
        rig.Run(0.1);
        var full = viewers[filled];
        var before = viewers.ConvertAll(viewer => unrated.ReceivedBy(viewer).Count);

        Repeat(sender, HostFrames.Udp((sender.Mac, sender.Ip), (full.Mac, full.Ip), 1400), perSecond: 4000);
        rig.Run(2);

        var got = viewers.Zip(before, (viewer, count) => unrated.ReceivedBy(viewer).Count - count).ToList();
        Assert.InRange(got[filled], 0, 200);
        Assert.All(got.Where((_, index) => index != filled), count => Assert.InRange(count, 379, 381));

        var entries = Rig.Entries(rig["s1"]).ToList();
        rig.Restart();
        Assert.Equal(entries, Rig.Entries(rig.Start()["s1"]));
    }

    [Fact]
    public void A_switch_without_Open_vSwitchs_actions_makes_the_metered_copies_one_after_another()
    {
        rig["s1"].Limits = new ModelLimits { HasForks = false };
        var (sender, viewers) = (rig.Host("s1"), Enumerable.Range(0, 3).Select(_ => rig.Host("s1", "10M")).ToList());
        rig.Start();
        viewers.ForEach(viewer => viewer.Join(Unrated));
        viewers.ForEach(viewer => viewer.Join(News));
        rig.Send(sender, News);
        var unrated = rig.Send(sender, Unrated);
        rig.Run(1);

        Assert.Equal(viewers, unrated.Receivers);
        Assert.Equal(3, unrated.Walk().Meters.Count);
        Assert.Equal(0, rig.Engine.Inspect.Counters().OpenFlowErrors);
    }

    private static byte[] Dhcp(ModelHost from, (MacAddress, IpAddress) to, byte port)
    {
        var frame = HostFrames.Udp((from.Mac, from.Ip), to, payloadBytes: 300);
        (frame[36], frame[37]) = (0, port);
        return frame;
    }

    private long Dropped(string at, TrafficClass of) =>
        rig.Engine.Inspect.Counters().UnreservedDrops.Single(each => (each.Switch, each.Class) == (at, of)).Bytes;

    private TestStream Watch(ModelHost viewer, ModelHost sender)
    {
        viewer.Join(News);
        rig.Run();
        var news = rig.SendAt("6M", sender, News);
        rig.Run(0.1);
        return news;
    }

    private void Repeat(ModelHost host, byte[] frame, double perSecond)
    {
        host.Send(frame);
        rig.Network.Schedule(TimeSpan.FromSeconds(1 / perSecond), () => Repeat(host, frame, perSecond));
    }
}
