using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class SsmMappingTests
{
    private const string FromFirst = "{ group: 232.1.1.1, source: 10.0.0.1, rate: 1M }";
    private const string FromSecond = "{ group: 232.1.1.1, source: 10.0.0.2, rate: 1M }";
    private const string FromAny = "{ group: 232.1.1.1, rate: 1M }";

    private static readonly IpAddress Group = IpAddress.Parse("232.1.1.1");

    private readonly Rig rig = new("s1-s2", $"channels: [{FromFirst}]");
    private readonly ModelHost first, second, box;

    public SsmMappingTests()
    {
        (first, second, box) = (rig.Host("s1"), rig.Host("s1"), rig.Host("s2"));
        box.IgmpVersion = 2;
        rig.Start().Send(first, Group);
        rig.Send(second, Group);
    }

    private List<ModelHost> Heard =>
        [.. rig.Streams.Where(each => each.Receivers.Contains(box)).Select(each => each.Sender)];

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void A_join_for_any_source_gets_the_one_that_the_line_up_names(int version)
    {
        box.IgmpVersion = version;
        box.Join(Group);
        rig.Run(300);

        Assert.Equal([first], Heard);
        rig.Streams[0].AssertUnbroken(box);
        Assert.Equal("served", rig.Why(box, Group).Code);
    }

    [Fact]
    public void A_mapped_join_ends_with_the_leave()
    {
        box.Join(Group);
        rig.Run();
        box.Leave(Group);
        rig.Run();

        Assert.Empty(Heard);
    }

    [Fact]
    public void An_entry_for_any_source_serves_only_those_who_name_one()
    {
        box.Join(Group);
        Assert.Equal([first], With($"{FromFirst}, {FromAny}"));

        box.IgmpVersion = 3;
        box.JoinOnly(Group, second.Ip);
        rig.Run();
        Assert.Equal([second], Heard);
    }

    [Fact]
    public void A_source_that_the_host_excludes_is_not_mapped()
    {
        box.IgmpVersion = 3;
        box.Join(Group, first.Ip);

        Assert.Equal([second], With($"{FromFirst}, {FromSecond}"));
    }

    [Fact]
    public void The_mapping_follows_the_line_up_as_sources_change_go_and_come()
    {
        box.Join(Group);

        Assert.Equal([second], With(FromSecond));
        Assert.Equal([first, second], With($"{FromFirst}, {FromSecond}"));
        Assert.Empty(With(FromAny));
        Assert.Null(rig.StatusOf(box, Group));
        Assert.Equal([first], With("{ group: 232.1.0.0/16, source: 10.0.0.1 }"));
    }

    [Fact]
    public void A_join_that_cannot_be_mapped_is_counted_and_explained()
    {
        With(FromAny);
        box.Join(Group);
        rig.Run();

        Assert.Equal(1, rig.Engine.Inspect.Counters().Discarded[DiscardCause.ForbiddenMode]);
        var answer = rig.Why(box, Group).Text;
        Assert.Contains("the line-up must give it as `source`", answer);
        Assert.Contains("(forbidden_mode)", answer);
        Assert.DoesNotContain("has been heard", answer);
    }

    private List<ModelHost> With(string channels)
    {
        rig.Configure($"channels: [{channels}]");
        rig.Run(0.3);
        return Heard;
    }
}
