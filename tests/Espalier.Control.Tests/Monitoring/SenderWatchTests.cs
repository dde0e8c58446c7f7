using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class SenderWatchTests
{
    private static readonly IpAddress News = Rig.Group(1);

    [Theory]
    [InlineData(0.0, true)]
    [InlineData(0.3, true)]
    [InlineData(0.6, false)]
    public void A_dead_encoder_is_off_air_within_two_seconds_watched_or_not(double phase, bool isWatched)
    {
        var (rig, sender, viewer) = Start("channels: [{ group: 239.1.1.1, rate: 1M }]", isWatched);
        var sent = rig.Send(sender, News, perSecond: 100);
        rig.Run(5 + phase);
        Assert.True(ChannelOf(rig).IsOnAir);

        sent.Stop();

        // Open vSwitch's counters are up to half a second late, and the model's are not.
        rig.Until(() => !ChannelOf(rig).IsOnAir, within: 1.5);
        Assert.Equal(isWatched ? 1 : 0, ChannelOf(rig).OffAirViewers);
        Assert.Equal(isWatched ? "sender_silent" : "no_report", rig.Why(viewer, News).Code);
        Assert.Equal([EventKind.OffAir], AirEvents(rig));
    }

    [Fact]
    public void Each_of_several_stalls_is_seen_and_the_picture_is_back_with_the_first_packet()
    {
        var (rig, sender, viewer) = Start("");
        var sent = rig.Send(sender, News, perSecond: 100);
        for (var stall = 0; stall < 3; stall++)
        {
            rig.Run(6);
            sent.Pause(TimeSpan.FromSeconds(3));
            rig.Run(3);
        }

        rig.Run(1);

        Assert.Equal(Enumerable.Repeat<EventKind[]>([EventKind.OffAir, EventKind.OnAir], 3).SelectMany(pair => pair),
            AirEvents(rig));
        sent.AssertUnbroken(viewer);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(200)]
    public void A_sender_with_gaps_of_four_seconds_is_off_air_only_after_three_of_them(int packetsAtOnce)
    {
        var (rig, sender, _) = Start("");
        var sent = Enumerable.Range(0, packetsAtOnce).Select(_ => rig.Send(sender, News, perSecond: 0.25)).ToList();
        rig.Run(12.1);
        rig.Events.Clear();

        rig.Run(40);
        sent.ForEach(each => each.Stop());
        rig.Run(8);

        Assert.Empty(AirEvents(rig));
        rig.Until(() => !ChannelOf(rig).IsOnAir, within: 5.5);
    }

    [Fact]
    public void A_channel_is_on_air_through_a_restart_and_while_its_switch_is_away()
    {
        var (rig, sender, _) = Start("");
        rig.Send(sender, News);
        rig.Run(3);

        rig.Restart();
        rig.Start();
        rig.Disconnect(rig["s1"]);
        rig.Run(4);
        rig.Connect(rig["s1"]);
        rig.Run(3);

        Assert.Empty(AirEvents(rig));
        Assert.True(ChannelOf(rig).IsOnAir);
    }

    [Fact]
    public void A_steady_sender_is_measured_as_payload_and_needs_little_more()
    {
        var (rig, sender, _) = Start("");
        rig.SendAt("6M", sender, News);

        rig.Run(10);

        var demand = ChannelOf(rig).Demand!;
        Assert.Equal(6, demand.Mean.Megabits, tolerance: 0.02);
        Assert.Equal(6, demand.Peak.Megabits, tolerance: 0.02);
        Assert.InRange(demand.Rate.Megabits, 6.2, 6.5);
        Assert.Equal(TimeSpan.FromSeconds(1.25), demand.Burst);
    }

    [Theory]
    [InlineData(0.2, 1)]
    [InlineData(3, 5)]
    [InlineData(0.05, 4)]
    public void Under_the_figures_that_why_gives_an_uneven_sender_loses_nothing(double onSeconds, double period)
    {
        var (rig, sender, viewer) = Start("channels: [{ group: 239.1.1.1, rate: 100kbps }]");
        var sent = rig.SendAt($"{(int)(1000 * period / onSeconds)}kbps", sender, News);
        List<string> Play(int periods) => [.. Enumerable.Range(0, periods).Select(_ =>
        {
            rig.Run(onSeconds);
            sent.Pause(TimeSpan.FromSeconds(period - onSeconds));
            rig.Run(Math.Min(period - onSeconds, 1.5));
            var advice = rig.Why(viewer, News).Text.Split("Raise")[^1];
            rig.Run(Math.Max(period - onSeconds - 1.5, 0));
            return advice;
        })];

        var advice = Play(20);
        var demand = ChannelOf(rig).Demand!;
        Assert.Contains($"`rate` from 100 kbit/s to {demand.Rate}", advice[^1]);
        Assert.All(advice[5..], each => Assert.Contains("`rate`", each));
        Assert.InRange(demand.Mean.Megabits, 0.9, 1.15);

        rig.Configure($"channels: [{{ group: {News}, rate: {demand.Rate.BitsPerSecond}bps, "
            + $"burst: {demand.Burst.TotalMilliseconds}ms }}]");
        Play(1);
        var (before, received) = (sent.Sent, sent.ReceivedBy(viewer).Count);
        Play(10);
        Assert.InRange(sent.Sent - before - (sent.ReceivedBy(viewer).Count - received), -1, 1);
        Assert.InRange(demand.Rate.Megabits, 1, 2);
    }

    private static (Rig Rig, ModelHost Sender, ModelHost Viewer) Start(string configuration, bool isWatched = true)
    {
        var rig = new Rig("s1-s2", configuration);
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s2"));
        rig.Start();
        if (isWatched)
        {
            viewer.Join(News);
        }

        rig.Run();
        return (rig, sender, viewer);
    }

    private static ChannelView ChannelOf(Rig rig) => rig.Engine.Inspect.Channels().Single();

    private static IEnumerable<EventKind> AirEvents(Rig rig) =>
        rig.Events.Select(each => each.Kind).Where(kind => kind is EventKind.OffAir or EventKind.OnAir);
}
