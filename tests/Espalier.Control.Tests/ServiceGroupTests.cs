using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class ServiceGroupTests
{
    private const string LineUp = "channels: [{ group: 239.1.1.1, rate: 6M }]\n";

    private static readonly IpAddress Ssdp = IpAddress.Parse("239.255.255.250");

    [Theory]
    [InlineData("239.255.255.250")]
    [InlineData("224.2.127.254")]
    [InlineData("224.0.1.129")]
    public void A_service_group_reaches_its_members_alone_beside_any_line_up_and_reserves_nothing(string address)
    {
        var (rig, member, sent) = Start(LineUp, IpAddress.Parse(address));

        Assert.Equal([member], sent.Receivers);
        Assert.Contains(0, sent.ReceivedBy(member));
        Assert.Equal(Rate.Zero, rig.View(member.Port).Reserved);
        Assert.Equal(Reason.None, rig.StatusOf(member, sent.Group));
        rig.AssertInvariants();
    }

    [Fact]
    public void Each_sender_is_held_to_the_rate_and_why_says_what_to_set()
    {
        var (rig, member, first) = Start(LineUp + "service_groups: { rate: 100kbps }", Ssdp);
        var greedy = rig.SendAt("1M", first.Sender, Ssdp);
        rig.Run(2);
        var before = greedy.ReceivedBy(member).Count;

        rig.Run(4);

        Assert.InRange((greedy.ReceivedBy(member).Count - before) * 1358 * 8 / 4e3, 100, 112);
        Assert.Contains("`service_groups.rate`", rig.Why(member, Ssdp).Text);
    }

    [Fact]
    public void An_empty_list_refuses_them_all_at_once()
    {
        var (rig, member, sent) = Start(LineUp, Ssdp);

        rig.Configure(LineUp + "service_groups: { groups: [] }");
        rig.Run();

        Assert.Empty(sent.Receivers);
        Assert.Equal(Reason.NotInLineup, rig.StatusOf(member, Ssdp));
    }

    [Theory]
    [InlineData("239.0.0.0/8", 0)]
    [InlineData("239.255.255.250", 6.6)]
    public void Only_an_entry_for_that_very_group_makes_a_channel_of_it(string group, double reserved)
    {
        var (rig, member, sent) = Start($"channels: [{{ group: {group}, rate: 6M }}]", Ssdp);

        Assert.Equal([member], sent.Receivers);
        Assert.Equal(Rate.FromMegabits(reserved), rig.View(member.Port).Reserved);
    }

    [Theory]
    [InlineData(LineUp)]
    [InlineData("")]
    public void A_service_group_has_no_viewers_and_is_never_off_air(string configuration)
    {
        var (rig, member, sent) = Start(configuration, Ssdp);
        member.Join(IpAddress.Parse("224.0.1.1"));
        sent.Stop();
        rig.Run(5);

        Assert.All(rig.Engine.Inspect.Channels(), each => Assert.Equal(0, each.Viewers + each.Waiting));
        Assert.Empty(rig.Engine.Inspect.Viewers());
        Assert.DoesNotContain(rig.Events, each => each.Kind is EventKind.ViewerWaiting or EventKind.OffAir);
        Assert.Equal("served", rig.Why(member, Ssdp).Code);
    }

    private static (Rig Rig, ModelHost Member, TestStream Sent) Start(string configuration, IpAddress group)
    {
        var rig = new Rig("s1-s2:10M", configuration);
        var (member, sender, _) = (rig.Host("s2"), rig.Host("s1"), rig.Host("s2"));
        rig.Start();
        member.Join(group);
        rig.Run();
        var sent = rig.Send(sender, group);
        rig.Run(0.1);
        return (rig, member, sent);
    }
}
