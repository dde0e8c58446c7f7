using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class ReconfigurationTests
{
    private const string First = "{ group: 239.1.1.1, rate: 6M }";
    private const string Second = "{ group: 239.1.1.2, rate: 6M }";

    private readonly Rig rig = new("s1-s2:20M s2-s3:20M", $"channels: [{First}, {Second}]");
    private readonly ModelHost viewer;
    private readonly List<TestStream> channels;

    public ReconfigurationTests() => (viewer, channels) = rig.StartWatching("s3", 2, perSecond: 1000);

    [Fact]
    public void The_same_configuration_again_changes_nothing_in_the_switches()
    {
        List<TableChange> changes = [];
        rig.Network.Switches.ToList().ForEach(model => model.Changed = changes.Add);

        Apply($"channels: [{Second}, {First}]");

        Assert.Empty(changes);
    }

    [Theory]
    [InlineData("rate: 9M", 16.5)]
    [InlineData("rate: 1M", 7.7)]
    [InlineData("rate: 0M", 6.6)]
    [InlineData("rate: 6M, algorithm: cfqmrp", 13.2)]
    [InlineData("rate: 6M, max_delay: 2s, priority: 3, name: Sport", 13.2)]
    public void A_change_that_fits_costs_no_packet(string second, double reserved)
    {
        Apply($"channels: [{First}, {{ group: 239.1.1.2, {second} }}]");

        Assert.Equal(Rate.FromMegabits(reserved), rig.View(rig.Port("s1", "s2")).Reserved);
        channels.ForEach(channel => channel.AssertUnbroken(viewer));
    }

    [Fact]
    public void A_channel_that_outgrows_the_link_waits_and_the_other_loses_nothing()
    {
        Apply($"channels: [{First}, {{ group: 239.1.1.2, rate: 12M }}]");

        Assert.Equal(Reason.Bandwidth, rig.StatusOf(viewer, Rig.Group(2)));
        Assert.Contains("waits for 239.1.1.2", rig.Log);
        channels[0].AssertUnbroken(viewer);
    }

    [Fact]
    public void A_channel_that_grows_displaces_a_lower_priority()
    {
        Apply($"channels: [{First}, {{ group: 239.1.1.2, rate: 12M, priority: 1 }}]");

        Assert.Equal(Reason.Displaced, rig.StatusOf(viewer, Rig.Group(1)));
        channels[1].AssertUnbroken(viewer);
    }

    [Theory]
    [InlineData("links: [{ between: [s2, s3], capacity: 10M }]")]
    [InlineData("reservable: 50%")]
    public void When_a_link_shrinks_the_lowest_priority_goes_and_comes_back_when_it_grows(string shrunk)
    {
        const string lineUp = $"channels: [{{ group: 239.1.1.1, rate: 6M, priority: 1 }}, {Second}]";

        Apply($"{shrunk}\n{lineUp}");
        Assert.Equal(Reason.Bandwidth, rig.StatusOf(viewer, Rig.Group(2)));

        Apply(lineUp);
        Assert.Equal([viewer], channels[1].Receivers);
        channels[0].AssertUnbroken(viewer);
    }

    [Theory]
    [InlineData("", Reason.NotInLineup)]
    [InlineData("{ group: 239.1.1.2, source: 10.9.9.9 }", Reason.NoSender)]
    [InlineData("{ group: 239.1.1.2, viewers: [10.9.0.0/16] }", Reason.NotAllowed)]
    public void A_channel_that_is_taken_away_stops_and_starts_again_when_it_is_put_back(string second, object reason)
    {
        Apply($"channels: [{First}, {second}]");
        Assert.Equal(reason, rig.StatusOf(viewer, Rig.Group(2)));
        Assert.Empty(channels[1].Receivers);

        Apply($"channels: [{First}, {Second}]");
        Assert.Equal([viewer], channels[1].Receivers);
        channels[0].AssertUnbroken(viewer);
    }

    [Fact]
    public void Taking_the_whole_line_up_away_leaves_every_group_flowing_unreserved()
    {
        Apply("");

        Assert.Equal(Rate.Zero, rig.View(rig.Port("s1", "s2")).Reserved);
        channels.ForEach(channel => channel.AssertUnbroken(viewer));
    }

    private void Apply(string text)
    {
        rig.Configure(text);
        rig.Run(0.2);
        rig.AssertInvariants();
    }
}
