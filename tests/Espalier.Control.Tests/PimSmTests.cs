using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class PimSmTests
{
    /// <summary>From s1 to s4 the source tree goes by s5, and the shared tree by s2, the RP.</summary>
    private const string Ring = "s1-s2 s2-s3 s3-s4 s4-s5 s5-s1";
    private const string SharedTree = "s1>s2 s2>s3 s3>s4";
    private const string SourceTree = "s1>s5 s5>s4";

    private static readonly IpAddress News = Rig.Group(1);

    [Fact]
    public void A_viewer_is_served_over_the_shared_tree_and_moves_to_the_source_tree_without_a_break()
    {
        var (rig, sender, viewer) = Start("");
        var news = rig.Send(sender, News, perSecond: 1000);
        rig.Run(1);

        viewer.Join(News);
        rig.Run();
        Assert.Equal(SharedTree, news.Route);
        Assert.Equal(Rate.FromMegabits(1.1), rig.View(rig.Port("s2", "s3")).Reserved);

        rig.Run(1);
        Assert.Equal(SourceTree, news.Route);
        news.AssertUnbroken(viewer);
        rig.AssertInvariants();
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Registers_pass_through_the_controller_unless_the_data_plane_carries_them(bool inDataPlane)
    {
        var (rig, sender, viewer) = Start($"source_tree_after: 1s, register_in_data_plane: {inDataPlane}");
        viewer.Join(News);
        rig.Run();
        var news = rig.Send(sender, News, perSecond: 1000);

        rig.Run(0.5);
        Assert.Equal(!inDataPlane, news.Walk().ReachesController);
        Assert.Single(news.Walk().Meters);
        Assert.InRange(news.ReceivedBy(viewer).Count, 495, 501);

        rig.Run(1.5);
        Assert.Equal((SourceTree, false), (news.Route, news.Walk().ReachesController));
        Assert.InRange(news.ReceivedBy(viewer).Distinct().Count(), news.Sent - 2, news.Sent);
        Assert.InRange(news.ReceivedBy(viewer).Count, news.Sent - 2, news.Sent + 1);
        rig.AssertInvariants();
    }

    [Theory]
    [InlineData(2)]
    [InlineData(15)]
    public void The_packets_that_are_inside_the_controller_when_the_registers_end_are_not_lost(int milliseconds)
    {
        var rig = new Rig(Ring, "algorithm: pim-sm\npim-sm: { rp_candidates: [s2], source_tree_after: 1s }")
        {
            ControlDelay = _ => TimeSpan.FromMilliseconds(milliseconds),
        };
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s4"));
        rig.Start();
        viewer.Join(News);
        rig.Run(0.1);
        var news = rig.Send(sender, News, perSecond: 1000);
        rig.Run(0.5);
        var first = news.Sent;

        rig.Run(2);

        var numbers = news.ReceivedBy(viewer).FindAll(number => number >= first);
        Assert.Equal(SourceTree, news.Route);
        Assert.InRange(numbers.Distinct().Count(), news.Sent - first - 2, news.Sent - first);
        Assert.InRange(numbers.Count - numbers.Distinct().Count(), 0, 1);
    }

    [Theory]
    [InlineData("instant", false)]
    [InlineData("real", false)]
    [InlineData("real", true)]
    public void On_slow_links_the_move_loses_only_what_the_shorter_way_overtakes(string pace, bool inDataPlane)
    {
        var rig = new Rig(string.Join(' ', Ring.Split(' ').Select(link => $"{link}:1G:5ms")), $$"""
            algorithm: pim-sm
            pace: {{pace}}
            pim-sm: { rp_candidates: [s2], register_in_data_plane: {{inDataPlane}} }
            """);
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s4"));
        rig.Start();
        viewer.Join(News);
        var news = rig.Send(sender, News, perSecond: 1000);

        rig.Run(1);

        var numbers = news.ReceivedBy(viewer);
        var distinct = numbers.Distinct().Count();
        var (lost, repeated) = (numbers.Max() - numbers.Min() + 1 - distinct, numbers.Count - distinct);
        Assert.Equal(SourceTree, news.Route);
        Assert.InRange(lost + repeated, 0, 20);
    }

    [Fact]
    public void When_the_switch_of_the_RP_fails_another_takes_over()
    {
        var (rig, sender, viewer) = Start("source_tree: false");
        var news = rig.Send(sender, News);
        viewer.Join(News);
        rig.Run(1);
        Assert.Equal(SharedTree, news.Route);

        rig.Disconnect(rig["s2"]);
        Rig.SetLink(rig.Port("s2", "s1"), up: false);
        Rig.SetLink(rig.Port("s2", "s3"), up: false);

        rig.Until(() => news.Route == SourceTree, within: 0.3);
        Assert.Equal([viewer], news.Receivers);
        Assert.Contains("The group's RP is s5", $"{rig.Why(viewer, News)}");
    }

    [Theory]
    [InlineData("")]
    [InlineData("source_tree: false")]
    [InlineData("source_tree: false, register_in_data_plane: true, held_join_prune: true, bsr_chooses_rp: true")]
    public void A_restart_changes_no_tree_even_where_routes_are_equal(string options)
    {
        var rig = new Rig(
            "s1-s2 s2-s3 s4-s5 s5-s6 s7-s8 s8-s9 s1-s4 s4-s7 s2-s5 s5-s8 s3-s6 s6-s9",
            $"algorithm: pim-sm\npim-sm: {{ {options} }}");
        ModelHost[] hosts = [rig.Host("s1"), rig.Host("s3"), rig.Host("s5"), rig.Host("s7"), rig.Host("s9")];
        rig.Start();
        TestStream[] streams = [rig.Send(hosts[0], News, 50), rig.Send(hosts[1], News, 50)];
        rig.Run(1);
        Array.ForEach(hosts[2..], host => host.Join(News));
        rig.Run(20);
        var routes = Array.ConvertAll(streams, stream => stream.Route);

        rig.Restart();
        rig.Network.Switches.Reverse().ToList().ForEach(rig.Connect);
        for (var round = 0; round < 100; round++)
        {
            rig.Run(0.05);
            Assert.Equal(routes, streams.Select(stream => stream.Route));
        }

        rig.Run(15);
        Assert.All(streams, stream => Assert.All(hosts[2..], stream.AssertUnbroken));
        rig.AssertInvariants();
    }

    [Fact]
    public void A_viewer_whose_route_is_full_waits_until_there_is_room()
    {
        var rig = new Rig("s1-s2:2M", "algorithm: pim-sm\nchannels: [{ group: 239.1.1.0/24, rate: 1Mbps }]");
        var (sender, first, second) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s2"));
        rig.Start();
        var (news, sport) = (rig.Send(sender, News), rig.Send(sender, Rig.Group(2)));
        first.Join(News);
        rig.Run(1);

        second.Join(sport.Group);
        rig.Run(1);
        Assert.Equal(Reason.Bandwidth, rig.StatusOf(second, sport.Group));
        news.AssertUnbroken(first);

        first.Leave(News);
        rig.Until(() => sport.Receivers.Count == 1, within: 3);
        rig.Run(1);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_candidate_that_is_no_switch_is_warned_of_and_the_BSR_stands_in()
    {
        var rig = new Rig("s1-s2", "algorithm: pim-sm\npim-sm: { rp_candidates: [core] }");
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s2"));
        var news = rig.Start().Send(sender, News);
        viewer.Join(News);

        rig.Run(11);

        Assert.Equal([viewer], news.Receivers);
        Assert.Contains("name a switch 'core'", rig.Log);
    }

    private static (Rig Rig, ModelHost Sender, ModelHost Viewer) Start(string options)
    {
        var rig = new Rig(Ring, $$"""
            algorithm: pim-sm
            channels: [{ group: 239.1.1.1, rate: 1Mbps }]
            pim-sm: { rp_candidates: [{ router: s2, priority: 1 }, s5], {{options}} }
            """);
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s4"));
        return (rig.Start(), sender, viewer);
    }
}
