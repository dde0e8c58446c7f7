using Espalier.Control.Views;

namespace Espalier.Control.Tests;

public class WhyTests
{
    private const string News = "{ name: News, group: 239.1.1.1, rate: 6M }";
    private const string Sport = "{ name: Sport, group: 239.1.1.2, rate: 6M }";

    [Fact]
    public void Served_gives_the_path_however_the_host_is_named()
    {
        var rig = new Rig("s1-s2:1G:2ms s2-s3:1G:3ms", $"channels: [{News}]");
        var (viewer, _) = rig.StartWatching("s3", 1);

        foreach (var name in (string[])[$"{viewer.Ip}", $"{viewer.Mac}", "s3:2", "s3-eth2"])
        {
            var answer = rig.Engine.Inspect.Why(name, Rig.Group(1));
            Says(answer, "served", "News", "s1 > s2 > s3 (5 ms)", "6.6 Mbit/s");
            Assert.Equal(["s2", "s3"], answer.Path.Select(hop => hop.To));
        }
    }

    [Fact]
    public void No_report_has_been_heard()
    {
        var rig = new Rig("s1-s2");
        var (viewer, _) = rig.StartWatching("s2", 1);

        Says(rig.Why(viewer, Rig.Group(2)), "no_report", $"{viewer.Ip}", "239.1.1.2");
        Says(rig.Engine.Inspect.Why("h1", Rig.Group(1)), "no_report", "by its IP or Ethernet address");
    }

    [Theory]
    [InlineData(Sport, "no_sender", "No packet")]
    [InlineData("", "not_in_lineup", "espalier channel set")]
    [InlineData("{ group: 239.1.1.2, viewers: [10.9.9.9] }", "not_allowed", "does not let")]
    public void The_line_up_or_the_lack_of_a_sender_stands_in_the_way(string second, string code, string words)
    {
        var rig = new Rig("s1-s2", $"channels: [{News}, {second}]");
        var (viewer, _) = rig.StartWatching("s2", 1);
        viewer.Join(Rig.Group(2));
        rig.Run();

        Says(rig.Why(viewer, Rig.Group(2)), code, words);
    }

    [Fact]
    public void Every_full_link_is_named_with_what_it_lacks_and_who_holds_it()
    {
        var rig = new Rig("s1-s2:10M s1-s3 s3-s2:5M", $"channels: [{News}, {Sport}]");
        var (viewer, _) = rig.StartWatching("s2", 2);

        Says(
            rig.Why(viewer, Rig.Group(2)),
            "bandwidth",
            "from s1:1 to s2 is 4.2 Mbit/s short",
            "News (239.1.1.1) holds 6.6 Mbit/s",
            "from s3:2 to s2 is 2.1 Mbit/s short");
    }

    [Fact]
    public void A_displaced_viewer_is_told_who_took_the_room()
    {
        var rig = new Rig(
            "s1-s2:10M", $"channels: [{News}, {{ name: Final, group: 239.1.1.2, rate: 6M, priority: 7 }}]");
        var (viewer, _) = rig.StartWatching("s2", 2);

        Says(rig.Why(viewer, Rig.Group(1)), "displaced", "Final (239.1.1.2) holds 6.6 Mbit/s at priority 7");
    }

    [Fact]
    public void The_least_delay_is_set_against_the_bound()
    {
        var rig = new Rig(
            "s1-s2:1G:30ms s1-s3:1G:6ms s3-s2:1G:6ms", "channels: [{ group: 239.1.1.1, max_delay: 10ms }]");
        var (viewer, _) = rig.StartWatching("s2", 1);

        Says(rig.Why(viewer, Rig.Group(1)), "delay", "s1 > s3 > s2 (12 ms)", "10 ms");
    }

    [Fact]
    public void A_path_that_the_algorithm_missed_is_shown()
    {
        var rig = new Rig("s1-s2:10M s1-s3 s3-s2", $"algorithm: spr\nchannels: [{News}, {Sport}]");
        var (viewer, _) = rig.StartWatching("s2", 2);

        Says(rig.Why(viewer, Rig.Group(2)), "missed", "s1 > s3 > s2", "spr");
    }

    [Fact]
    public void No_link_leads_to_the_viewer()
    {
        var rig = new Rig("s1 s2");
        var (viewer, _) = rig.StartWatching("s2", 1);

        Says(rig.Why(viewer, Rig.Group(1)), "unreachable", "from s1 to s2");
    }

    [Fact]
    public void A_sender_over_its_rate_is_named_until_it_slows_down()
    {
        var rig = new Rig("s1-s2", "channels: [{ group: 239.1.1.1, rate: 1M, burst: 250ms }]");
        var (viewer, channels) = rig.StartWatching("s2", 1, perSecond: 1);
        var fast = rig.Send(channels[0].Sender, Rig.Group(1), perSecond: 250, payloadBytes: 1458);
        rig.Run(3);
        Says(rig.Why(viewer, Rig.Group(1)), "over_rate", "offers 3", "drops 1.896");
        Assert.InRange(Assert.Single(rig.Engine.Inspect.Channels()).DroppedBytes, 400_000, 750_000);

        fast.Stop();
        rig.Until(() => rig.Why(viewer, Rig.Group(1)).Code == "served", within: 5);
    }

    [Fact]
    public void A_switch_without_meters_is_named()
    {
        var rig = new Rig("s1-s2 s2-s3", $"channels: [{News}]");
        rig["s2"].HasMeters = false;
        var (viewer, _) = rig.StartWatching("s3", 1);

        Says(rig.Why(viewer, Rig.Group(1)), "switch_rejected", "s2 has no meters");
    }

    private static void Says(Explanation answer, string code, params string[] phrases)
    {
        Assert.Equal(code, answer.Code);
        Assert.All(phrases, phrase => Assert.True(answer.Text.Contains(phrase), answer.Text));
    }
}
