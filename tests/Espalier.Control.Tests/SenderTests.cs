using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>What each sender reserves follows what it sends.</summary>
public class SenderTests
{
    private static readonly IpAddress News = Rig.Group(1);
    private static readonly IpAddress Sport = Rig.Group(2);

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Viewers_reports_are_delivered_and_reserve_a_trickle(bool looksLikeRtcp)
    {
        var rig = new Rig(
            "s1-s2:20M", "channels: [{ group: 239.1.1.1, rate: 6M, priority: 1 }, { group: 239.1.1.2, rate: 6M }]");
        var (viewers, encoder) = (Enumerable.Range(0, 3).Select(_ => rig.Host("s2", "20M")).ToList(), rig.Host("s1"));
        rig.Start();
        viewers.ForEach(viewer => viewer.Join(News));
        viewers[0].Join(Sport);
        var (news, sport) = (rig.Send(encoder, News), rig.Send(encoder, Sport));
        rig.Run(0.1);
        var reports = 0;
        viewers[0].Received += frame => reports += frame.Length == 60 && frame[43] == 201 ? 1 : 0;

        for (var round = 0; round < 8; round++)
        {
            viewers.ForEach(viewer => viewer.Send(Report(viewer, looksLikeRtcp)));
            rig.Run(5);
            Assert.Equal(Rate.FromMegabits(13.216), rig.View(viewers[0].Port).Reserved);
        }

        Assert.Equal(16, reports);
        Array.ForEach([news, sport], stream => stream.AssertUnbroken(viewers[0]));
    }

    [Theory]
    [InlineData(true, "10M")]
    [InlineData(false, "10M")]
    [InlineData(false, "20M")]
    public void An_encoder_that_starts_after_a_viewers_report_becomes_the_main_sender(bool looksLikeRtcp, string line)
    {
        var (rig, viewer, encoder, reporter) = Start(line);
        reporter.Send(Report(reporter, looksLikeRtcp));
        rig.Run(0.2);
        Assert.Equal(Rate.FromMegabits(looksLikeRtcp ? 0.008 : 6.6), rig.View(viewer.Port).Reserved);

        var news = rig.SendAt("6M", encoder, News);
        rig.Until(() => news.Receivers.Contains(viewer), within: looksLikeRtcp ? 0.01 : 2);
        rig.Run(4);
        reporter.Send(Report(reporter, looksLikeRtcp));
        rig.Run(0.1);

        Assert.Equal(Rate.FromMegabits(6.608), rig.View(viewer.Port).Reserved);
    }

    [Theory]
    [InlineData("instant")]
    [InlineData("real")]
    public void Two_senders_at_the_full_rate_both_arrive_whole(string pace)
    {
        var (rig, viewer, first, second) = Start("20M", $"pace: {pace}");
        var streams = Array.ConvertAll([first, second], host => rig.SendAt("6M", host, News));

        rig.Run(5);

        Assert.All(streams, stream => stream.AssertUnbroken(viewer));
        Assert.All(streams, stream => Assert.True(pace == "real" || stream.ReceivedBy(viewer).Contains(0)));
        Assert.Equal(Rate.FromMegabits(13.2), rig.View(viewer.Port).Reserved);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_trickle_that_swells_loses_nothing_and_gives_the_room_back_when_it_has_long_been_quiet()
    {
        var (rig, viewer, first, second) = Start("20M");
        rig.Send(first, News, perSecond: 1);
        var trickle = rig.Send(second, News, perSecond: 1);
        rig.Run(3);
        Assert.Equal(Rate.FromMegabits(6.608), rig.View(viewer.Port).Reserved);

        var swollen = rig.SendAt("5.9M", second, News);
        rig.Run(2);
        Assert.Equal(swollen.Sent, swollen.ReceivedBy(viewer).Count, tolerance: 1.0);
        Assert.Equal(Rate.FromMegabits(13.2), rig.View(viewer.Port).Reserved);

        swollen.Stop();
        rig.Until(() => rig.View(viewer.Port).Reserved == Rate.FromMegabits(6.608), within: 35);
        trickle.AssertUnbroken(viewer);
    }

    [Fact]
    public void A_second_sender_that_has_no_room_waits_and_harms_nobody()
    {
        var (rig, viewer, first, second) = Start("10M");
        var news = rig.SendAt("6M", first, News);
        rig.Run(1);
        var queue = new QueueModel(rig, viewer.Port);

        var rival = rig.SendAt("6M", second, News);
        rig.Run(5);

        news.AssertUnbroken(viewer);
        Assert.Empty(rival.Receivers);
        Assert.InRange(queue.LongestWait.TotalMilliseconds, 0, 10);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_restart_keeps_each_senders_grant()
    {
        var (rig, viewer, first, second) = Start("10M");
        TestStream[] streams = [rig.Send(second, News, perSecond: 1), rig.Send(first, News, perSecond: 50)];
        rig.Run(3);
        var entries = rig.Network.Switches.SelectMany(Rig.Entries).ToList();

        rig.Restart();
        rig.Start().Run(3);

        Assert.Equal(Rate.FromMegabits(6.664), rig.View(viewer.Port).Reserved);
        Assert.Equal(entries, rig.Network.Switches.SelectMany(Rig.Entries));
        Assert.All(streams, stream => stream.AssertUnbroken(viewer));
    }

    [Theory]
    [InlineData(", burst: 250ms", "`burst` from 250 ms")]
    [InlineData("", null)]
    public void A_second_of_the_rate_may_come_at_once_unless_the_channel_says_less(string keys, string? advice)
    {
        var (rig, viewer, encoder, _) = Start("10M", keys: keys);
        var (sent, arrived) = (0, 0);
        viewer.Received = frame => arrived += frame.Length > 1300 ? 1 : 0;
        rig.Send(encoder, News, perSecond: 1);
        rig.Run(0.1);

        for (var second = 0; second < 4; second++, sent += 560)
        {
            Enumerable.Range(0, 560).ToList().ForEach(_ => encoder.Send(encoder.Datagram(News, 1316)));
            rig.Run(1);
        }

        Assert.Equal(advice is null, arrived == sent);
        Assert.Contains(advice ?? "is reserved for it.", rig.Why(viewer, News).Text);
        Assert.Equal(advice is null ? 0 : 1, rig.Events.Count(each => each.Text.Contains("drops the excess")));
    }

    [Theory]
    [InlineData(188)]
    [InlineData(64)]
    public void The_share_of_headers_follows_small_datagrams_so_that_none_is_lost(int size)
    {
        var (rig, viewer, encoder, _) = Start("10M", rate: "1M");
        var news = rig.SendAt("1M", encoder, News, size);

        rig.Run(20);

        news.AssertUnbroken(viewer);
        Assert.InRange(rig.View(viewer.Port).Reserved.Megabits * size / (size + 42), 1, 1.01);
        rig.AssertInvariants();

        news.Stop();
        rig.SendAt("1M", encoder, News);
        rig.Until(() => rig.View(viewer.Port).Reserved == Rate.FromMegabits(1.1), within: 35);
    }

    [Fact]
    public void A_sender_of_small_datagrams_is_still_held_to_its_rate()
    {
        var (rig, viewer, encoder, _) = Start("10M", rate: "1M");
        var news = rig.SendAt("2M", encoder, News, 188);
        rig.Run(5);
        var before = news.ReceivedBy(viewer).Count;

        rig.Run(5);

        Assert.InRange((news.ReceivedBy(viewer).Count - before) * 188 * 8 / 5e6, 1, 1.02);
        Assert.Contains("Raise the channel's `rate`", rig.Why(viewer, News).Text);
    }

    [Fact]
    public void A_viewer_whose_line_has_no_room_for_the_headers_waits_and_loses_nothing_before_that()
    {
        var (rig, viewer, encoder, _) = Start("1.3M", rate: "1M");
        var sent = rig.SendAt("1M", encoder, News, 188);

        rig.Run(15);

        Assert.Equal(Rate.Zero, rig.View(viewer.Port).Reserved);
        Assert.Contains("It needs 1.233 Mbit/s", rig.Why(viewer, News).Text);
        Assert.Equal(Enumerable.Range(0, sent.ReceivedBy(viewer).Count), sent.ReceivedBy(viewer).Order());
    }

    [Fact]
    public void Why_names_the_packet_size_if_the_datagrams_are_smaller_than_the_one_that_is_set()
    {
        var (rig, viewer, encoder, _) = Start("10M", rate: "1M, packet_size: 1316");
        rig.SendAt("1M", encoder, News, 188);

        rig.Run(15);

        Assert.Contains("`packet_size` to 188", rig.Why(viewer, News).Text);
    }

    [Fact]
    public void A_restart_keeps_the_room_that_a_senders_headers_have()
    {
        var (rig, viewer, encoder, _) = Start("10M", rate: "1M");
        rig.SendAt("1M", encoder, News, 188);
        rig.Run(5);
        var reserved = rig.View(viewer.Port).Reserved;

        rig.Restart();
        rig.Network.Switches.ToList().ForEach(rig.Connect);
        rig.Until(() => rig.StatusOf(viewer, News) == Reason.None, within: 3);

        Assert.InRange(reserved.Megabits, 1.23, 1.24);
        Assert.InRange(rig.View(viewer.Port).Reserved.Megabits, 1.23, 1.24);
    }

    [Fact]
    public void A_given_packet_size_is_reserved_for_from_the_start()
    {
        var (rig, viewer, encoder, _) = Start("10M", rate: "1M", keys: ", packet_size: 188");

        rig.Send(encoder, News);
        rig.Run();

        Assert.InRange(rig.View(viewer.Port).Reserved.Megabits, 230 / 188.0, 1.24);
    }

    private static byte[] Report(ModelHost from, bool looksLikeRtcp)
    {
        var frame = from.Datagram(News, payloadBytes: 8);
        (frame[42], frame[43]) = (looksLikeRtcp ? (byte)0x80 : default, 201);
        return frame;
    }

    private static (Rig Rig, ModelHost Viewer, ModelHost First, ModelHost Second) Start(
        string line, string settings = "", string rate = "6M", string keys = "")
    {
        var rig = new Rig("s1-s2:1G:1ms", $"{settings}\nchannels: [{{ group: 239.1.1.1, rate: {rate}{keys} }}]");
        var (viewer, first, second) = (rig.Host("s2", line), rig.Host("s1"), rig.Host("s1"));
        rig.Start();
        viewer.Join(News);
        rig.Run();
        return (rig, viewer, first, second);
    }
}
