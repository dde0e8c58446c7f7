using Espalier.Core;

namespace Espalier.Simulation.Tests;

public sealed class WorkloadTests
{
    [Fact]
    public void Events_are_in_order_and_a_node_gets_a_further_viewer_only_when_all_have_the_channel()
    {
        var events = Draw(new RandomViewers { Channels = 3, Joins = 500, Stay = TimeSpan.FromSeconds(40) }, nodes: 6);
        List<MembershipEvent> watching = [];

        Assert.Equal(events.OrderBy(change => change.Time), events);
        Assert.Contains(events, change => !change.Joins);
        Assert.All(events, change =>
        {
            Assert.NotEqual(0, change.Node.Index);
            var taken = watching.Where(each => each.Channel == change.Channel).Select(each => each.Node).ToHashSet();
            Assert.True(change.Joins
                ? !taken.Contains(change.Node) || taken.Count == 5
                : watching.RemoveAll(join => change == join with { Time = change.Time, Joins = false }) == 1);
            watching.AddRange(change.Joins ? [change] : []);
        });
    }

    [Fact]
    public void Popularity_holds_on_a_network_too_small_for_the_audience()
    {
        var events = Draw(
            new RandomViewers { Channels = 100, Joins = 20_000, Stay = TimeSpan.FromHours(1) }, nodes: 11);

        Assert.Equal(0.193, events.Count(change => change is { Joins: true, Channel: 0 }) / 20_000.0, 0.01);
    }

    [Fact]
    public void Gaps_stays_and_choices_have_the_means_that_were_asked_for()
    {
        var events = Draw(new RandomViewers { Channels = 4, Joins = 20_000, Stay = TimeSpan.FromSeconds(10) }, 1000);
        var stays = events.GroupBy(change => (change.Channel, change.Node)).SelectMany(own => own.Chunk(2))
            .Where(pair => pair.Length == 2).Select(pair => (pair[1].Time - pair[0].Time).TotalSeconds);

        Assert.Equal(2, events[^1].Time.TotalSeconds / 20_000, 0.05);
        Assert.Equal(10, stays.Average(), 0.25);

        // By Zipf's law the first of four has 1 / (1 + 1/2 + 1/3 + 1/4) of the joins.
        Assert.Equal(0.48, events.Count(change => change is { Joins: true, Channel: 0 }) / 20_000.0, 0.01);
    }

    private static List<MembershipEvent> Draw(RandomViewers viewers, int nodes) => viewers.Draw(
        new NodeId[viewers.Channels],
        [.. Enumerable.Range(0, nodes).Select(index => new NodeId(index))],
        TimeSpan.Zero,
        new Random(1));
}
