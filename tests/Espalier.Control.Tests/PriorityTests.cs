using Espalier.Control.Primitives;

namespace Espalier.Control.Tests;

public class PriorityTests
{
    private const string Plain = "headroom: 0%\nreservable: 100%\n";

    [Theory]
    [InlineData("s1-s2:20M")]
    [InlineData("s1-s3:20M s3-s2:20M")]
    public void A_higher_priority_displaces_as_little_as_it_can_and_the_displaced_come_back(string links)
    {
        var rig = new Rig(links, Plain + """
            channels:
              - { group: 239.1.1.1, rate: 10M }
              - { group: 239.1.1.2, rate: 3M }
              - { group: 239.1.1.3, rate: 6M }
              - { group: 239.1.1.4, rate: 4M, priority: 1 }
            """);
        var (viewer, channels) = rig.StartWatching("s2", 4);

        Assert.Equal([Reason.None, Reason.Displaced, Reason.None, Reason.None], Reasons(rig));
        rig.AssertInvariants();

        viewer.Leave(Rig.Group(4));
        rig.Run(2.2);
        Assert.Equal([Reason.None, Reason.None, Reason.None], Reasons(rig));
        channels[0].AssertUnbroken(viewer);
        channels[2].AssertUnbroken(viewer);
        rig.AssertInvariants();
    }

    [Theory]
    [InlineData("rate: 15M, priority: 1", Reason.Bandwidth)]
    [InlineData("rate: 8M, priority: 0", Reason.Bandwidth)]
    [InlineData("rate: 8M, priority: 1, max_delay: 1ms", Reason.Delay)]
    public void Nobody_is_displaced_for_a_join_that_is_refused_all_the_same(string third, object reason)
    {
        var rig = new Rig("s1-s2:20M:5ms", Plain + $$"""
            channels:
              - { group: 239.1.1.1, rate: 10M, priority: 1 }
              - { group: 239.1.1.2, rate: 8M }
              - { group: 239.1.1.3, {{third}} }
            """);
        var (viewer, channels) = rig.StartWatching("s2", 3);
        rig.Run(1);

        Assert.Equal([Reason.None, Reason.None, (Reason)reason], Reasons(rig));
        channels[1].AssertUnbroken(viewer);
    }

    [Fact]
    public void A_free_way_round_is_taken_before_anybody_is_displaced()
    {
        var rig = new Rig("s1-s2:10M s1-s3:10M s3-s2:10M", Plain + """
            channels: [{ group: 239.1.1.1, rate: 8M }, { group: 239.1.1.2, rate: 8M, priority: 9 }]
            """);
        var (_, channels) = rig.StartWatching("s2", 2);

        Assert.Equal(["s1>s2", "s1>s3 s3>s2"], channels.Select(channel => channel.Route));
    }

    [Fact]
    public void A_higher_priority_displaces_on_the_viewers_own_link_too()
    {
        var rig = new Rig("s1-s2", Plain + """
            links: [{ at: "s2:2", capacity: 10M }]
            channels: [{ group: 239.1.1.1, rate: 8M }, { group: 239.1.1.2, rate: 8M, priority: 1 }]
            """);
        rig.StartWatching("s2", 2);

        Assert.Equal([Reason.Displaced, Reason.None], Reasons(rig));
        rig.AssertInvariants();
    }

    [Fact]
    public void When_a_link_fails_the_higher_priority_gets_the_room_that_is_left()
    {
        var rig = new Rig("s1-s2:20M s1-s3:10M s3-s2:10M", Plain + """
            channels: [{ group: 239.1.1.1, rate: 8M }, { group: 239.1.1.2, rate: 8M, priority: 1 }]
            """);
        rig.StartWatching("s2", 2);

        Rig.SetLink(rig.Port("s1", "s2"), up: false);
        rig.Run();

        Assert.Equal([Reason.Bandwidth, Reason.None], Reasons(rig));
        rig.AssertInvariants();
    }

    private static IEnumerable<Reason> Reasons(Rig rig) => rig.Engine.Inspect.Viewers().Select(viewer => viewer.Reason);
}
