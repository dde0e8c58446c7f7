using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>A stalled sender gives way to a live one. The viewer's line holds one channel.</summary>
public class StandbyTests
{
    private static readonly IpAddress News = Rig.Group(1);

    public static TheoryData<bool, bool, string> Standbys => new()
    {
        { true, false, "{ group: 239.1.1.1, rate: 6M }" },
        { true, true, "{ group: 239.1.1.1, rate: 6M }" },
        { true, true, "{ group: 239.1.1.1, rate: 6M, source: 10.0.0.2 }" },
        { true, false, "{ group: 239.1.1.1 }" },
        { false, false, "{ group: 239.1.1.1, rate: 6M }" },
        { false, true, "{ group: 239.1.1.1, rate: 6M }" },
        { false, true, "&main { group: 239.1.1.1, rate: 6M, source: 10.0.0.2 }, { <<: *main, source: 10.0.0.3 }" },
    };

    [Theory]
    [MemberData(nameof(Standbys))]
    public void The_picture_is_back_within_two_seconds(bool hasSameAddress, bool isHot, string channels)
    {
        var (rig, viewer, main, spare) = Start(channels);
        TestStream StartStandby() => rig.SendAt("6M", spare, News, address: hasSameAddress ? main.Ip : null);
        var news = rig.SendAt("6M", main, News);
        rig.Run(1.3);
        var standby = isHot ? StartStandby() : null;
        rig.Run(3);
        news.AssertUnbroken(viewer);

        news.Stop();
        standby ??= StartStandby();
        rig.Until(() => standby.Receivers.Contains(viewer), within: 1.25);
        rig.Run(0.1);
        var before = standby.ReceivedBy(viewer).Count;

        // The first encoder comes back, and is the standby now.
        var returned = rig.SendAt("6M", main, News);
        rig.Run(3);
        Assert.Empty(returned.Receivers);
        Assert.InRange(standby.ReceivedBy(viewer).Count - before, 1709, 1711);
    }

    [Theory]
    [InlineData(500)]
    [InlineData(0.5)]
    public void Replayed_packets_take_nothing_from_a_sender_that_keeps_its_own_pace(double perSecond)
    {
        var (rig, viewer, main, replayer) = Start("{ group: 239.1.1.1, rate: 6M }");
        var news = rig.Send(main, News, perSecond);
        rig.Run(5);

        var replayed = rig.Send(replayer, News, perSecond: 100, address: main.Ip);
        rig.Run(10);

        news.AssertUnbroken(viewer);
        Assert.Empty(replayed.ReceivedBy(viewer));
    }

    [Fact]
    public void One_replayed_packet_takes_nothing_from_a_sender_that_has_paused()
    {
        var (rig, viewer, main, replayer) = Start("{ group: 239.1.1.1, rate: 6M }");
        var news = rig.SendAt("6M", main, News);
        rig.Run(2);

        news.Stop();
        replayer.Send(main.Datagram(News));
        rig.Run(5);

        Assert.Equal([viewer], news.Receivers);
    }

    private static (Rig Rig, ModelHost Viewer, ModelHost Main, ModelHost Spare) Start(string channels)
    {
        var rig = new Rig("s1-s2 s3-s2", $"channels: [{channels}]");
        var (viewer, main, spare) = (rig.Host("s2", "10M"), rig.Host("s1"), rig.Host("s3"));
        rig.Start();
        viewer.Join(News);
        rig.Run();
        return (rig, viewer, main, spare);
    }
}
