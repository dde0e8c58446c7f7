using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>
/// An upgrade from release 0.1.0: the engine starts on switches that hold that release's tables. It may rewrite them,
/// but must lose no packet.
/// </summary>
public class ReleasedTablesTests
{
    private static readonly string Release = TestData.InRepository("tests/released/0.1.0");

    private readonly Rig rig;
    private readonly ModelHost[] hosts;
    private readonly IpAddress[] groups = Array.ConvertAll(
        ["239.1.1.1", "239.1.1.2", "239.1.1.3", "239.1.1.4", "232.1.1.1"], text => IpAddress.Parse(text));

    // The links, hosts and joins are those of tests/released/recorders/0.1.0/TableRecorder.cs, in the same order.
    public ReleasedTablesTests()
    {
        rig = new Rig(
            "s1-s2:20M s2-s4:20M s1-s3:20M:1ms s3-s4:20M s4-s5:20M", File.ReadAllText($"{Release}/tables.yaml"));
        hosts = Array.ConvertAll(["s1", "s2", "s4", "s4", "s5"], name => rig.Host(name, "1G"));
        foreach (var model in rig.Network.Switches)
        {
            var messages = File.ReadAllBytes($"{Release}/tables/{model.Name}.openflow");
            Assert.Equal(messages.Length, model.Connect().Receive(messages));
            model.Disconnect();
        }

        foreach (var viewer in Viewers)
        {
            Array.ForEach(groups[..4], group => viewer.Join(group));
            viewer.JoinOnly(groups[4], hosts[0].Ip);
        }

        // The hosts' unsolicited reports are over before the new controller starts.
        rig.Network.AdvanceTo(TimeSpan.FromSeconds(3));
    }

    private ModelHost[] Viewers => hosts[1..];

    [Fact]
    public void No_stream_loses_or_repeats_a_packet_and_every_viewer_is_known_again()
    {
        var streams = Array.ConvertAll(groups, group => rig.Send(hosts[0], group, perSecond: 200));
        Assert.All(streams, stream => Assert.Equal(Viewers, stream.Receivers));

        var faults = Upgrade(() => streams.Where(stream => !stream.Receivers.SequenceEqual(Viewers))
            .Select(stream => $"{stream} reaches {string.Join(' ', stream.Receivers)}"));

        Assert.Empty(faults);
        foreach (var stream in streams)
        {
            Assert.All(Viewers, viewer => Assert.Contains(0, stream.ReceivedBy(viewer)));
            Assert.All(Viewers, stream.AssertUnbroken);
            var known = rig.Engine.Inspect.Viewers(stream.Group).Select(one => (one.Host, one.Reason));
            Assert.Equal(Viewers.Select(viewer => ((IpAddress?)viewer.Ip, Reason.None)), known.Order());
        }

        Assert.NotEmpty(streams[0].Walk().Meters);
    }

    [Fact]
    public void Reservations_keep_their_paths_and_meters_throughout_and_are_known_again()
    {
        List<(ModelHost From, ModelHost To, byte[] Frame)> flows = [];
        for (ushort port = 40_000; port < 40_016; port++)
        {
            flows.Add((hosts[0], hosts[2], Udp(hosts[0], hosts[2], port)));
            flows.Add((hosts[4], hosts[1], Udp(hosts[4], hosts[1], port)));
        }

        var before = flows.ConvertAll(flow => PacketWalk.From(flow.From, flow.Frame).Ports);

        var faults = Upgrade(() => flows
            .Where((flow, index) => PacketWalk.From(flow.From, flow.Frame) is var walk
                && !(walk.Hosts.SequenceEqual([flow.To]) && walk.Ports.SequenceEqual(before[index])
                    && walk.Meters.Count > 0))
            .Select(flow => $"{flow.From} to {flow.To} is off its path or unmetered"));

        Assert.Empty(faults);
        Assert.Equal(
            [("narrow", ReservationState.Placed, 1), ("split", ReservationState.Placed, 2)],
            rig.Engine.Inspect.Reservations().Select(one => (one.Setting.Id, one.State, one.Paths.Length)).Order());
    }

    [Fact]
    public void Broadcasts_and_ordinary_unicast_reach_each_host_once_throughout()
    {
        var broadcast = ArpPacket.Probe(hosts[0].Mac, default).Write(new byte[60]).ToArray();

        var faults = Upgrade(Faults);

        Assert.Empty(faults);

        IEnumerable<string> Faults()
        {
            if (!PacketWalk.From(hosts[0], broadcast).Hosts.OrderBy(host => host.Ip).SequenceEqual(hosts[1..]))
            {
                yield return "A broadcast is lost or repeated";
            }

            // Routes are written on demand, and these are the pairs that had exchanged packets.
            foreach (var from in hosts)
            {
                var to = hosts[from == hosts[1] ? 3 : 1];
                if (!PacketWalk.From(from, from.Datagram(to)).Hosts.SequenceEqual([to]))
                {
                    yield return $"Unicast from {from} is lost or repeated";
                }
            }
        }
    }

    [Fact]
    public void Tagged_unicast_to_a_host_that_stays_silent_keeps_its_route_throughout()
    {
        var frame = hosts[0].Datagram(hosts[1]).Tagged(10);

        var faults = Upgrade(() => PacketWalk.From(hosts[0], frame).Spread() == "h2:10" ? [] : ["It is lost"]);

        Assert.Empty(faults);
        hosts[3].Send(Reach.Broadcast(hosts[1].Mac).Tagged(10));
        rig.Run();
        Assert.Equal("h4:10", rig.Spread(hosts[0], frame));
    }

    private static byte[] Udp(ModelHost from, ModelHost to, ushort sourcePort) =>
        HostFrames.Udp((from.Mac, from.Ip), (to.Mac, to.Ip), sourcePort: sourcePort);

    /// <summary>Starts the engine, and looks for faults before it does and after every change to any table.</summary>
    private HashSet<string> Upgrade(Func<IEnumerable<string>> findFaults)
    {
        var faults = findFaults().Select(fault => $"Before the upgrade: {fault}").ToHashSet();
        foreach (var model in rig.Network.Switches)
        {
            model.Changed = _ => faults.UnionWith(findFaults());
        }

        // Long enough for the removal of whatever no host has reported again, and for an audit.
        rig.Start().Run(45);
        faults.UnionWith(findFaults());
        Assert.True(rig.Engine.IsReady);
        return faults;
    }
}
