using Espalier.Control.Packets;
using Espalier.Core;

namespace Espalier.Control.Tests;

public class ZappingTests
{
    private const string Immediate = "igmp: { immediate_leave: true }\nchannels: [{ group: 239.1.1.0/24, rate: 6M }]";

    [Fact]
    public void With_immediate_leave_a_full_access_link_changes_channel_at_once()
    {
        var rig = new Rig("s1-s2", $"links: [{{ at: 's2:2', capacity: 10M }}]\n{Immediate}");
        var (viewer, channels) = rig.StartWatching("s2", 1);
        var next = rig.Send(channels[0].Sender, Rig.Group(2));
        rig.Run(0.1);

        viewer.Leave(Rig.Group(1));
        viewer.Join(next.Group);
        rig.Run(0.002);

        Assert.Equal([viewer], next.Receivers);
        rig.AssertInvariants();
    }

    [Fact]
    public void Immediate_leave_spares_a_port_with_a_second_viewer()
    {
        var rig = new Rig("s1-s2", Immediate);
        var (viewer, channels) = rig.StartWatching("s2", 1);
        var neighbour = (new MacAddress(0x0200_0000_0099), IpAddress.Parse("10.0.0.99"));
        viewer.Send(ReportFrames.OldReport(neighbour, IgmpReport.Version2, Rig.Group(1)));

        viewer.Leave(Rig.Group(1));
        rig.Run(5);

        channels[0].AssertUnbroken(viewer);
    }

    [Fact]
    public void A_lingering_branch_serves_a_returning_viewer_without_a_search_and_goes_in_the_end()
    {
        var rig = new Rig("s1-s2 s2-s3", $"linger: 5s\n{Immediate}");
        var (viewer, channels) = rig.StartWatching("s3", 1);
        long Messages() => rig.Engine.Inspect.Counters().AgentMessages.Sum(count => count.Messages);
        var before = Messages();

        viewer.Leave(Rig.Group(1));
        rig.Run(4);
        Assert.Empty(channels[0].Receivers);
        viewer.Join(Rig.Group(1));
        rig.Run(4);
        Assert.Equal([viewer], channels[0].Receivers);
        Assert.Equal(before, Messages());

        viewer.Leave(Rig.Group(1));
        rig.Run(5.1);
        Assert.Empty(channels[0].Route);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_lingering_branch_gives_way_as_soon_as_its_room_is_needed()
    {
        var rig = new Rig("s1-s2:10M", $"linger: 1min\n{Immediate}");
        var (viewer, channels) = rig.StartWatching("s2", 1);
        var next = rig.Send(channels[0].Sender, Rig.Group(2));
        viewer.Leave(Rig.Group(1));
        rig.Run(1);
        Assert.Equal("s1>s2", channels[0].Route);

        viewer.Join(next.Group);
        rig.Run(0.002);

        Assert.Equal([viewer], next.Receivers);
        rig.AssertInvariants();
    }

    [Fact]
    public void No_branch_lingers_while_a_viewer_waits_for_its_room()
    {
        var rig = new Rig("s1-s2:10M", $"linger: 1min\n{Immediate}");
        var (viewer, channels) = rig.StartWatching("s2", 2);
        Assert.Empty(channels[1].Receivers);

        viewer.Leave(Rig.Group(1));
        rig.Run(0.1);

        Assert.Equal([viewer], channels[1].Receivers);
        rig.AssertInvariants();
    }
}
