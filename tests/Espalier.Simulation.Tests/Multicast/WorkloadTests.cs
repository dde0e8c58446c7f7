using Espalier.Core;

namespace Espalier.Simulation.Tests;

public sealed class WorkloadTests
{
    [Fact]
    public void Events_are_in_order_and_a_node_leaves_a_channel_before_it_joins_it_again()
    {
        var workload = new Workload { Channels = 3, Joins = 500, Stay = TimeSpan.FromSeconds(40) };
        var trace = workload.Draw(nodes: 6, new Random(1));
        HashSet<(int, NodeId)> watching = [];

        Assert.Equal(trace.Events.OrderBy(change => change.Time), trace.Events);
        Assert.Contains(trace.Events, change => !change.Joins);
        Assert.All(trace.Events, change =>
        {
            Assert.NotEqual(trace.Channels[change.Channel].Source, change.Node);
            Assert.True(change.Joins
                ? watching.Add((change.Channel, change.Node))
                : watching.Remove((change.Channel, change.Node)));
        });
    }

    [Fact]
    public void Gaps_stays_and_choices_have_the_means_that_were_asked_for()
    {
        var workload = new Workload { Channels = 4, Joins = 20_000, Stay = TimeSpan.FromSeconds(10) };
        var events = workload.Draw(nodes: 1000, new Random(1)).Events;
        var stays = events.GroupBy(change => (change.Channel, change.Node)).SelectMany(own => own.Chunk(2))
            .Where(pair => pair.Length == 2).Select(pair => (pair[1].Time - pair[0].Time).TotalSeconds);

        Assert.Equal(2, events[^1].Time.TotalSeconds / 20_000, 0.05);
        Assert.Equal(10, stays.Average(), 0.25);

        // By Zipf's law the first of four has 1 / (1 + 1/2 + 1/3 + 1/4) of the joins.
        Assert.Equal(0.48, events.Count(change => change is { Joins: true, Channel: 0 }) / 20_000.0, 0.01);
    }
}
