using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Tests;

public class CapTests
{
    private const string LineUp = """
        channels: [{ group: 239.1.1.0/24, rate: 1M }, { name: News, group: 239.1.1.2, rate: 1M, priority: 1 }]

        """;

    [Theory]
    [InlineData("limits: { max_channels: 2 }")]
    [InlineData("limits: { max_channels: 1 }\nlinks: [{ at: 's2:2', max_channels: 2 }]")]
    public void A_further_channel_waits_until_another_is_left_and_service_groups_do_not_count(string limit)
    {
        var rig = new Rig("s1-s2", LineUp + limit);
        var (viewer, sent) = rig.StartWatching("s2", channels: 3);
        var ssdp = rig.Send(sent[0].Sender, IpAddress.Parse("239.255.255.250"));
        viewer.Join(ssdp.Group);
        rig.Run(3);

        Assert.Equal([1, 1, 0, 1], sent.Append(ssdp).Select(each => each.Receivers.Count));
        var answer = rig.Why(viewer, Rig.Group(3));
        Assert.Equal("channel_limit", answer.Code);
        Assert.Contains("`max_channels` is 2, and it has", answer.Text);
        Assert.Contains("News (239.1.1.2)", answer.Text);

        viewer.Leave(Rig.Group(1));
        rig.Run();

        Assert.Equal([0, 1, 1], sent.Select(each => each.Receivers.Count));
        rig.AssertInvariants();
    }

    [Fact]
    public void A_repair_does_not_hand_a_channels_place_to_one_that_waits()
    {
        var rig = new Rig("s1-s2 s1-s3 s3-s2", LineUp + "limits: { max_channels: 1 }");
        var (_, sent) = rig.StartWatching("s2", channels: 2);

        Rig.SetLink(rig.Port("s1", "s2"), up: false);
        rig.Run(1);

        Assert.Equal([1, 0], sent.Select(each => each.Receivers.Count));
    }

    [Fact]
    public void A_new_limit_stops_the_lowest_priorities_and_its_end_starts_them_again()
    {
        var rig = new Rig("s1-s2", LineUp);
        var (viewer, sent) = rig.StartWatching("s2", channels: 3);

        rig.Configure(LineUp + "limits: { max_channels: 1 }");
        rig.Run(0.1);
        Assert.Equal([0, 1, 0], sent.Select(each => each.Receivers.Count));
        rig.Configure(LineUp);
        rig.Run(0.1);

        Assert.All(sent, each => Assert.Equal(Reason.None, rig.StatusOf(viewer, each.Group)));
        sent[1].AssertUnbroken(viewer);
    }

    [Fact]
    public void A_lost_leave_does_not_keep_the_next_channel_out()
    {
        var rig = new Rig("s1-s2", LineUp + "limits: { max_channels: 1 }");
        var (viewer, sent) = rig.StartWatching("s2", channels: 1);
        var next = rig.Send(sent[0].Sender, Rig.Group(2));
        rig.Run(10);
        viewer.IsMute = true;
        viewer.Leave(Rig.Group(1));
        rig.Run(2);
        viewer.IsMute = false;

        viewer.Join(next.Group);

        rig.Until(() => next.Receivers.Count == 1, within: 2);
    }
}
