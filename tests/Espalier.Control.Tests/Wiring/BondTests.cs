using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class BondTests
{
    private const string LineUp = "sender_timeout: 2s\nchannels: [{ group: 239.1.1.0/24, rate: 1M }]";
    private const string Settings = $"{LineUp}\nlinks: [{{ at: [s1-eth3, 's1:2'], bond: true }}]";

    private static readonly IpAddress News = Rig.Group(1);
    private static readonly byte[] Packet = HostFrames.Udp(Reach.Outsider, (MacAddress.OfGroup(News), News));

    private readonly Rig rig = new("s1-s2", Settings);
    private readonly OrdinarySwitch lan;
    private readonly ModelHost near, far;

    public BondTests()
    {
        lan = new OrdinarySwitch(rig) { IsBond = true }.Join("s1 s1");
        (near, far) = (rig.Host("s1"), rig.Host("s2"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Frames_cross_a_bond_once_by_whichever_member_they_come_and_none_goes_back(bool fromTheStart)
    {
        rig.Configure(fromTheStart ? Settings : LineUp);
        rig.Start().Configure(Settings);
        rig.Run();
        var neighbour = (Mac: new MacAddress(0x0200_0000_9002), Reach.Outsider.Ip);
        lan.Send(Reach.Broadcast(neighbour.Mac));

        foreach (var member in (int[])[0, 1, 0, 1])
        {
            lan.Member = member;
            lan.Received.Clear();
            Assert.Equal([near, far], rig.Reached(lan.Send, Reach.Broadcast(Reach.Outsider.Mac)));
            Assert.Empty(rig.Reached(lan.Send, HostFrames.Udp(Reach.Outsider, neighbour)));
            Assert.DoesNotContain(lan.Received, frame => MacAddress.Read(frame.AsSpan(6)) == Reach.Outsider.Mac);
            Assert.Equal(1, CopiesOut(Reach.Broadcast(far.Mac)));
            Assert.Equal(1, CopiesOut(HostFrames.Udp((far.Mac, far.Ip), Reach.Outsider)));
        }

        Assert.DoesNotContain(rig.Events, each => each.Kind == EventKind.HostMoved);
        Assert.Empty(CopyChecks.EntryCountFaults(rig));
    }

    [Fact]
    public void A_sender_behind_a_bond_loses_nothing_as_it_changes_member_and_is_gone_only_when_silent_on_all()
    {
        var (sends, arrived) = (true, 0);
        far.Received = frame => arrived += frame.SequenceEqual(Packet) ? 1 : 0;
        rig.Start();
        far.Join(News);
        rig.Run(0.1);

        lan.Repeat(Packet, perSecond: 100, () => sends);
        rig.Run(0.005);
        for (var turn = 0; turn < 6; turn++)
        {
            lan.Member = turn % 2;
            rig.Run(turn + 0.5);
        }

        sends = false;
        Assert.Equal(1801, arrived);
        Assert.DoesNotContain(rig.Events, each => each.Kind == EventKind.SenderGone);
        rig.Run(1.1);
        Assert.InRange(rig.Engine.Inspect.Channels().Single().Bytes / Packet.Length, 1600, 1801);
        rig.Until(() => rig.Events.Exists(each => each.Kind == EventKind.SenderGone), within: 5);
        rig.Run(0.1);
        Assert.Empty(rig.Warnings());
        Assert.Empty(CopyChecks.EntryCountFaults(rig));
    }

    [Fact]
    public void A_viewer_behind_a_bond_keeps_its_picture_while_any_member_works_and_through_a_restart()
    {
        var news = rig.Start().Send(far, News);
        lan.Member = 1;
        lan.Repeat(ReportFrames.Report(Reach.Outsider, new HostRecord(RecordType.IsExclude, News, [])), perSecond: 1);
        List<ModelPort> Members()
        {
            rig.Run(0.1);
            return [.. news.Walk().Ports.Intersect(lan.Cables)];
        }

        Assert.Equal([lan.Cables[0]], Members());
        lan.Cables[0].SetDormant(true);
        Assert.Equal([lan.Cables[1]], Members());
        lan.Cables[0].IsUp = false;
        Assert.Equal([lan.Cables[1]], Members());

        var changes = 0;
        rig["s1"].Changed = _ => changes++;
        rig.Restart();
        rig.Start();

        // The one change is the entry that a switch gets as it connects.
        Assert.Equal(1, changes);
        Assert.Equal([lan.Cables[1]], Members());
        Assert.Equal(Rate.FromMegabits(100), rig.View(lan.Cables[0]).Figures.Capacity);
        Assert.DoesNotContain(rig.Events, each => each.Kind == EventKind.ViewerLeft);
    }

    [Fact]
    public void A_bond_between_two_switches_is_one_link_that_outlives_a_member()
    {
        var pair = new Rig("s1-s2 s1-s2", """
            links: [{ at: [s1-eth1, s1-eth2], bond: true }, { at: [s2-eth1, s2-eth2], bond: true }]
            """);
        var (viewer, channels) = pair.StartWatching("s2", 1);

        Rig.SetLink(pair.Port("s1", "s2"), up: false);
        pair.Run(10);

        Assert.Equal(1, pair.LinksUp());
        Assert.Equal([viewer], channels[0].Receivers);
        Assert.DoesNotContain(pair.Events, each => each.Kind == EventKind.LinkDown);
        pair.AssertAllReachEachOther();
    }

    [Fact]
    public void A_bond_that_the_configuration_does_not_name_brings_advice()
    {
        rig.Configure(LineUp);
        rig.Start();
        for (var sent = 0; sent < 12; sent++)
        {
            lan.Member = sent % 2;
            rig.Reached(lan.Send, Reach.Broadcast(Reach.Outsider.Mac));
        }

        Assert.Contains("bond: true", Assert.Single(rig.Warnings()));
    }

    private int CopiesOut(byte[] frame)
    {
        lan.Received.Clear();
        rig.Reached(far.Send, frame);
        return lan.Received.Count(each => each.SequenceEqual(frame));
    }
}
