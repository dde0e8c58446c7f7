using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Tests;

public class PinTests
{
    private const string Line = "s1-s2:10M s2-s3:10M s2-s4:10M";

    private static readonly IpAddress Match = Rig.Group(1);

    [Fact]
    public void A_pinned_tree_stands_with_no_viewer_and_a_join_changes_only_the_last_switch()
    {
        var rig = new Rig(Line, "channels: [{ group: 239.1.1.1, rate: 5M, pin: [s3] }]");
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s3"));
        var sent = rig.Start().Send(sender, Match);
        rig.Run(1);

        Assert.Equal("s1>s2 s2>s3", sent.Route);
        Assert.Empty(sent.Receivers);
        Assert.Empty(rig.Engine.Inspect.Viewers());
        Assert.Equal((0, 0), (ChannelOf(rig).Viewers, ChannelOf(rig).Waiting));
        Assert.Equal(new PinView("s3", Reason.None, Stands: true), Assert.Single(ChannelOf(rig).Pins));
        Assert.DoesNotContain(rig.Events, each => each.Kind is EventKind.ViewerAdmitted or EventKind.ViewerWaiting);

        HashSet<string> changed = [];
        rig.Tap = (to, bytes) =>
        {
            foreach (var message in new MessageSequence(bytes))
            {
                changed.UnionWith(
                    (MessageType)message[1] is MessageType.FlowMod or MessageType.GroupMod ? [to.Name] : []);
            }
        };
        viewer.Join(Match);
        rig.Run();
        Assert.Equal([viewer], sent.Receivers);
        viewer.Leave(Match);
        rig.Run(3);
        Assert.Equal(["s3"], changed);
        rig.AssertInvariants();

        rig.Configure("channels: [{ group: 239.1.1.1, rate: 5M }]");
        rig.Run();
        Assert.Equal("", sent.Route);
    }

    [Theory]
    [InlineData(", sender_at: s1-eth2")]
    [InlineData(", sender_at: 's1:2', source: 10.0.0.1")]
    [InlineData(" }]\nrouters: [{ at: 's1:2'")]
    public void Its_room_is_held_before_the_first_packet_and_again_after_the_last(string more)
    {
        var rig = new Rig(Line, "sender_timeout: 2s\nchannels: [{ group: 239.1.1.2, rate: 5M }, "
            + $"{{ group: {Match}, rate: 5M, pin: all{more} }}]");
        var (encoder, other, viewer) = (rig.Host("s1"), rig.Host("s1"), rig.Host("s3"));
        rig.Start();
        viewer.Join(rig.Send(other, Rig.Group(2)).Group);
        rig.Run(0.5);

        Assert.Equal(4, ChannelOf(rig).Pins.Count(pin => pin is { Stands: true, Reason: Reason.NoSender }));
        Assert.Equal(Rate.FromMegabits(5.5), rig.View(encoder.Port).Inward!.Value.Reserved);
        Assert.Equal(Reason.Bandwidth, rig.StatusOf(viewer, Rig.Group(2)));

        viewer.Join(Match);
        rig.Run();
        var sent = rig.Send(encoder, Match);
        rig.Run(1);
        Assert.Equal(0, sent.ReceivedBy(viewer)[0]);
        sent.AssertUnbroken(viewer);

        sent.Stop();
        viewer.Leave(Match);
        rig.Run(6);
        Assert.Equal(Reason.Bandwidth, rig.StatusOf(viewer, Rig.Group(2)));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_sender_at_another_port_is_shut_out_even_with_the_right_address(bool comesFirst)
    {
        var rig = new Rig(Line, "channels: [{ group: 239.1.1.1, rate: 1M, sender_at: s1-eth2 }]");
        var (encoder, stranger, viewer) = (rig.Host("s1"), rig.Host("s4"), rig.Host("s3"));
        rig.Start();
        viewer.Join(Match);
        var right = comesFirst ? null : rig.Send(encoder, Match);
        var wrong = rig.Send(stranger, Match, address: encoder.Ip);
        rig.Run(2);
        right ??= rig.Send(encoder, Match);
        rig.Run(2);
        right.AssertUnbroken(viewer);

        right.Stop();
        rig.Run(5);

        Assert.Empty(wrong.ReceivedBy(viewer));
        Assert.Contains(rig.Warnings(), text => text.Contains("it may enter only at s1-eth2"));
    }

    [Theory]
    [InlineData(0, false)]
    [InlineData(1, true)]
    public void A_pin_gets_room_by_its_channels_priority_and_channels_says_if_it_does_not(int priority, bool stands)
    {
        const string Other = "channels:\n  - { group: 239.1.1.0/24, rate: 5M }\n";
        var rig = new Rig(Line, Other);
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s3"));
        rig.Start().Send(sender, Match);
        viewer.Join(rig.Send(sender, Rig.Group(2)).Group);
        rig.Run(0.5);

        rig.Configure($"{Other}  - {{ group: {Match}, rate: 5M, priority: {priority}, pin: [s4, s9] }}");
        rig.Run(0.5);

        Assert.Equal(
            [new("s4", stands ? Reason.None : Reason.Bandwidth, stands), new PinView("s9", Reason.Unreachable)],
            ChannelOf(rig).Pins.AsEnumerable());
        Assert.Equal(stands ? Reason.Displaced : Reason.None, rig.StatusOf(viewer, Rig.Group(2)));
    }

    [Fact]
    public void A_pinned_tree_is_repaired_and_outlasts_a_restart()
    {
        var rig = new Rig("s1-s2 s1-s3 s3-s2", "channels: [{ group: 239.1.1.0/24, rate: 5M, pin: s2 }]");
        var sender = rig.Host("s1");
        var sent = rig.Start().Send(sender, Match);
        rig.Run(1);

        Rig.SetLink(rig.Port("s1", "s2"), up: false);
        rig.Run(0.5);
        Assert.Equal("s1>s3 s3>s2", sent.Route);
        rig.Restart();
        rig.Start().Run(10);

        Assert.Equal("s1>s3 s3>s2", sent.Route);
        rig.AssertInvariants();
    }

    private static ChannelView ChannelOf(Rig rig) =>
        rig.Engine.Inspect.Channels().Single(channel => channel.Group == IpPrefix.Of(Match));
}
