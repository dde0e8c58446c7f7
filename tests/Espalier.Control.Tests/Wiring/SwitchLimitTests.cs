using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class SwitchLimitTests
{
    private const string LineUp = "channels: [{ group: 239.1.0.0/16, rate: 1M }]";

    private readonly Rig rig = new("s1-s2", LineUp);

    private List<string> Lacks => [.. rig.Engine.Inspect.Switches().First().Lacks];

    [Fact]
    public void With_256_meters_channels_take_the_hosts_meters_and_give_them_back()
    {
        Limit(new() { Meters = 256 });
        var others = Enumerable.Range(0, 46).Select(_ => rig.Host("s1")).ToList();
        var (viewer, channels) = rig.StartWatching("s2", 150, perSecond: 2);
        rig.Run(0.5);

        Assert.All(channels, channel => channel.AssertUnbroken(viewer));
        Assert.All(channels, channel => Assert.Equal(1100u, Assert.Single(channel.Walk().Meters).Meter.Rate));
        Assert.Equal(["meters (has 256, needs 297)"], Lacks);
        Assert.Contains(viewer, rig.Reached(others[^1].Send, Reach.Broadcast(others[^1].Mac)));
        AssertSound();

        channels.ForEach(channel => viewer.Leave(channel.Group));
        rig.Run(3);
        Assert.Empty(Lacks);
        Assert.Equal(145, rig["s1"].Tables.Meters.Count);
        AssertSound();
    }

    [Theory]
    [InlineData(12, 1000, 6)]
    [InlineData(1000, 7, 5)]
    public void A_channel_that_a_switch_has_no_room_for_waits_until_it_has(uint meters, uint groups, int room)
    {
        Limit(new() { Meters = meters, Groups = groups });
        var (viewer, channels) = rig.StartWatching("s2", room + 1);
        rig.Run(10);

        Assert.Equal(Reason.SwitchRejected, rig.StatusOf(viewer, channels[^1].Group));
        Assert.All(channels[..room], channel => channel.AssertUnbroken(viewer));
        Assert.Contains("which is too few", rig.Log);
        AssertSound();

        viewer.Leave(channels[0].Group);
        rig.Until(() => channels[^1].Receivers.Contains(viewer), within: 10);
        AssertSound();
    }

    [Fact]
    public void Without_packet_rate_meters_rated_channels_are_served_and_packet_ins_are_still_limited()
    {
        Limit(new() { HasPacketMeters = false });
        var (viewer, channels) = rig.StartWatching("s2", 1);

        Assert.Equal([viewer], channels[0].Receivers);
        Assert.Single(PacketWalk.From(viewer, ReportFrames.Report((viewer.Mac, viewer.Ip))).Meters);
        Assert.Equal(["packet-rate meters"], Lacks);
        AssertSound();
        rig.AssertInvariants();
    }

    [Fact]
    public void A_restart_changes_no_translated_meter_and_counts_only_new_drops_for_the_right_channel()
    {
        Limit(new() { Meters = 64 });
        rig.Configure($"{LineUp}\nreservations: [{{ id: call, source: 10.0.0.2, destination: 10.0.0.1, rate: 2M }}]");
        var (viewer, channels) = rig.StartWatching("s2", 3);
        var greedy = rig.SendAt("3M", channels[0].Sender, Rig.Group(9));
        viewer.Join(greedy.Group);
        long Dropped() => rig.Engine.Inspect.Channels().Single().DroppedBytes;
        rig.Until(() => Dropped() > 0, within: 5);
        Assert.Equal("over_rate", rig.Why(viewer, greedy.Group).Code);
        greedy.Stop();
        rig.Run(2);
        var entries = rig.Network.Switches.SelectMany(Rig.Entries).ToList();

        rig.Restart();
        rig.Start();

        Assert.Equal(entries, rig.Network.Switches.SelectMany(Rig.Entries));
        Assert.All(channels, channel => channel.AssertUnbroken(viewer));
        Assert.Equal(0, Dropped());
        AssertSound();
    }

    [Fact]
    public void With_seven_tables_ports_of_every_speed_get_floods_and_a_channel_that_needs_more_is_named()
    {
        Limit(new() { Tables = 7 });
        rig.Configure("channels: [{ group: 239.1.1.1, rate: 1M }, { group: 239.1.1.2 }]");
        var others = Array.ConvertAll(["10M", "100M"], speed => rig.Host("s1", speed));
        var (_, channels) = rig.StartWatching("s2", 2);
        rig.AssertAllReachEachOther();
        Assert.Empty(Lacks);

        channels.ForEach(channel => others[0].Join(channel.Group));
        rig.Run();

        Assert.Equal(["tables (has 7, needs 8)"], Lacks);
        Assert.Equal(2, channels[0].Receivers.Count);
        AssertSound();
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_switch_that_reorders_between_barriers_refuses_nothing_and_loses_no_packet(bool hasBundles)
    {
        Limit(new() { Reorders = true });
        rig.Network.Switches.ToList().ForEach(model => model.HasBundles = hasBundles);
        var (viewer, channels) = rig.StartWatching("s2", 3, perSecond: 500);
        viewer.Leave(channels[0].Group);
        rig.Run(3);

        channels[1].AssertUnbroken(viewer);
        Assert.Equal(hasBundles ? [] : ["bundles"], Lacks);
        Assert.Empty(rig.Warnings());
        AssertSound();
        rig.AssertInvariants();
    }

    private void Limit(ModelLimits limits) => rig.Network.Switches.ToList().ForEach(model => model.Limits = limits);

    private void AssertSound()
    {
        Assert.Equal(0, rig.Engine.Inspect.Counters().OpenFlowErrors);
        Assert.Empty(BudgetChecks.Faults(rig).Concat(CopyChecks.EntryCountFaults(rig)));
    }
}
