using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Routing;

namespace Espalier.Control.Tests;

public class DeliveryTests
{
    private const string Ring = "s1-s2 s2-s3 s3-s4 s4-s1";

    private static readonly IpAddress News = Rig.Group(1);

    public static TheoryData<string> AllAlgorithms => [.. Algorithms.Multicast.Select(algorithm => algorithm.Name)];

    [Theory]
    [MemberData(nameof(AllAlgorithms))]
    public void Viewers_get_every_packet_once_and_others_get_none(string algorithm)
    {
        var rig = new Rig(Ring, $"algorithm: {algorithm}");
        var (sender, near, far, idle) = (rig.Host("s1"), rig.Host("s1"), rig.Host("s3"), rig.Host("s3"));
        var passing = rig.Host("s2");
        var news = rig.Start().Send(sender, News, perSecond: 200);

        Array.ForEach([near, far, passing], host => host.Join(News));
        rig.Run(1);
        passing.Leave(News);
        rig.Until(() => !news.Receivers.Contains(passing), within: 3);
        rig.Run(1);

        news.AssertUnbroken(near);
        news.AssertUnbroken(far);
        Assert.Empty(news.ReceivedBy(idle));
        rig.AssertInvariants();
    }

    [Fact]
    public void Viewers_and_links_on_ports_above_63_are_served_and_leave_nothing_behind()
    {
        var rig = new Rig("s1-s2");
        var (sender, crowd) = (rig.Host("s1"), Enumerable.Range(0, 70).Select(_ => rig.Host("s2")).ToList());
        Simulation.ModelNetwork.Link(rig["s2"], rig["s3"]);
        var far = rig.Host("s3");
        var news = rig.Start().Send(sender, News);

        crowd.Append(far).ToList().ForEach(host => host.Join(News));
        rig.Run(0.5);
        Assert.Equal(71, news.Receivers.Count);
        crowd.SkipLast(1).ToList().ForEach(host => host.Leave(News));
        rig.Until(() => news.Receivers.Count == 2, within: 3);

        news.AssertUnbroken(crowd[^1]);
        news.AssertUnbroken(far);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_viewer_who_came_first_gets_even_the_first_packet_of_a_stream_that_leaves_gaps()
    {
        var rig = new Rig(Ring);
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s3"));
        rig.Start();
        viewer.Join(News);
        rig.Run();
        Assert.Equal(Reason.NoSender, rig.StatusOf(viewer, News));

        var news = rig.Send(sender, News, perSecond: 1000);
        rig.Run(0.1);

        Assert.Equal(0, news.ReceivedBy(viewer).Min());
        news.AssertUnbroken(viewer);
        rig.AssertInvariants();
    }

    [Fact]
    public void Data_with_no_viewer_is_dropped_in_the_first_switch()
    {
        var rig = new Rig(Ring);
        var sender = rig.Host("s1");
        var news = rig.Start().Send(sender, News);
        rig.Run();

        Assert.False(news.Walk().ReachesController);
        Assert.Empty(news.Walk().Ports);
    }

    [Fact]
    public void A_silent_sender_is_forgotten_and_found_again()
    {
        var rig = new Rig(Ring, "{ sender_timeout: 2s, channels: [{ group: 239.1.1.1, rate: 5M }] }");
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s3"));
        var news = rig.Start().Send(sender, News);
        viewer.Join(News);
        rig.Run(5);
        news.AssertUnbroken(viewer);

        news.Stop();
        rig.Until(() => rig.StatusOf(viewer, News) == Reason.NoSender, within: 3);
        rig.Run();
        rig.AssertInvariants();

        news = rig.Send(sender, News);
        rig.Run(0.2);
        news.AssertUnbroken(viewer);
        rig.AssertInvariants();
    }

    [Fact]
    public void Each_sender_to_a_group_has_a_tree_of_its_own()
    {
        var rig = new Rig(Ring, "channels: [{ group: 239.1.1.1, rate: 5M }]");
        var (first, second, viewer) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s3"));
        rig.Start();
        TestStream[] both = [rig.SendAt("5M", first, News), rig.SendAt("5M", second, News)];
        Array.ForEach([first, second, viewer], host => host.Join(News));
        rig.Run(0.1);

        Assert.Equal([second, viewer], both[0].Receivers);
        Assert.Equal([first, viewer], both[1].Receivers);
        Assert.Equal(Rate.FromMegabits(11), rig.View(viewer.Port).Reserved);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_source_in_the_line_up_shuts_all_others_out()
    {
        var rig = new Rig(Ring, "channels: [{ group: 239.1.1.1, source: 10.0.0.1, rate: 5M }]");
        var (named, other, viewer) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s3"));
        rig.Start();
        viewer.Join(News);
        var (stray, news) = (rig.Send(other, News), rig.Send(named, News));
        rig.Run(0.2);

        news.AssertUnbroken(viewer);
        Assert.Empty(stray.ReceivedBy(viewer));
        Assert.Contains("10.0.0.2 at s2:3 is shut out", rig.Log);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_group_outside_the_line_up_is_refused_and_the_log_says_so_once()
    {
        var rig = new Rig(Ring, "channels: [{ group: 239.1.1.2, rate: 5M }]");
        var (sender, first, second) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s3"));
        var news = rig.Start().Send(sender, News);
        first.Join(News);
        second.Join(News);
        rig.Run(1);

        Assert.Empty(news.Receivers);
        Assert.Equal(Reason.NotInLineup, rig.StatusOf(first, News));
        Assert.Contains("239.1.1.1", Assert.Single(rig.Events, each => each.Kind == EventKind.Warning).Text);
    }

    [Fact]
    public void A_sender_that_moves_takes_its_viewers_along()
    {
        var rig = new Rig(Ring);
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s3"));
        var news = rig.Start().Send(sender, News);
        viewer.Join(News);
        rig.Run(0.1);

        sender.MoveTo(rig["s4"]);
        rig.Run(0.5);

        Assert.Equal("s4>s3", news.Route);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_host_that_copies_the_senders_packets_gets_the_channel_only_once_the_sender_has_stopped()
    {
        var rig = new Rig(Ring);
        var (sender, viewer, copier) = (rig.Host("s1"), rig.Host("s3"), rig.Host("s4"));
        var news = rig.Start().Send(sender, News);
        viewer.Join(News);
        void Copy(int times)
        {
            for (var time = 0; time < times; time++)
            {
                copier.Send(sender.Datagram(News));
                rig.Run(0.1);
            }
        }

        Copy(50);
        news.AssertUnbroken(viewer);
        Assert.Equal("s1", Assert.Single(rig.Engine.Inspect.Trees(News)).Switch);

        news.Stop();
        Copy(40);
        Assert.Equal("s4", Assert.Single(rig.Engine.Inspect.Trees(News)).Switch);
    }

    [Fact]
    public void A_join_on_behalf_of_a_port_lasts_until_it_is_taken_back()
    {
        var rig = new Rig(Ring, "igmp: { query_interval: 2s, response_time: 1s }");
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s3"));
        var news = rig.Start().Send(sender, News);

        Assert.False(rig.Engine.Join("s3:1", News));
        Assert.True(rig.Engine.Join($"{viewer.Port}", News));
        rig.Run(10);
        news.AssertUnbroken(viewer);

        Assert.True(rig.Engine.Leave(viewer.Port.Description.Name, News));
        rig.Run();
        rig.AssertInvariants();
    }

    [Fact]
    public void A_join_is_timed_from_its_report_to_the_last_switchs_confirmation()
    {
        var rig = new Rig(Ring) { ControlDelay = model => TimeSpan.FromMilliseconds(model.Name == "s1" ? 3 : 1) };
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s2"));
        rig.Start().Send(sender, News);
        viewer.Join(News);
        rig.Run(0.1);
        var second = rig.Host("s4");
        rig.Run(2);
        rig.JoinTimes.Clear();

        second.Join(News);
        rig.Run(0.1);

        Assert.Equal([TimeSpan.FromMilliseconds(6)], rig.JoinTimes);
    }

    [Fact]
    public void The_same_inputs_and_seed_give_the_same_bytes()
    {
        static List<string> Record()
        {
            List<string> sent = [];
            var rig = new Rig(Ring, "algorithm: cfqmrp");
            rig.Tap = (to, bytes) => sent.Add(to + Convert.ToHexString(bytes));
            var hosts = rig.Network.Switches.ToList().ConvertAll(each => rig.Host(each.Name));
            rig.Start().Send(hosts[0], News);
            hosts.ForEach(host => host.Join(News));
            rig.Run(1);
            Rig.SetLink(rig.Port("s1", "s2"), up: false);
            rig.Run(1);
            return sent;
        }

        Assert.Equal(Record(), Record());
    }
}
