using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class OrdinaryTrafficTests
{
    private readonly Rig rig = new("s1-s2 s1-s2 s2-s3 s3-s4 s4-s1 s1-s3 s4-s4");
    private readonly List<ModelHost> hosts;

    public OrdinaryTrafficTests()
    {
        hosts = [.. "s1 s1 s2 s3 s4".Split(' ').Select(name => rig.Host(name))];
        rig.Start();
    }

    [Fact]
    public void Broadcasts_and_link_local_groups_reach_every_other_host_once()
    {
        foreach (var host in hosts)
        {
            Assert.Equal(hosts.Except([host]), Reached(host, Arp(host)));
            Assert.Equal(hosts.Except([host]), Reached(host, host.Datagram(IpAddress.Parse("224.0.0.251"))));
        }
    }

    [Fact]
    public void Unicast_arrives_once_from_the_first_packet_and_then_needs_no_controller()
    {
        hosts.ForEach(host => host.Send(Arp(host)));
        rig.Run();

        foreach (var (from, to) in hosts.SelectMany(from => hosts.Except([from]).Select(to => (from, to))))
        {
            Assert.Equal([to], Reached(from, from.Datagram(to)));
            var walk = PacketWalk.From(from, from.Datagram(to));
            Assert.Equal([to], walk.Hosts);
            Assert.False(walk.ReachesController);
        }
    }

    [Fact]
    public void Unicast_to_a_host_that_has_never_spoken_reaches_it_once() =>
        Assert.Equal(hosts[1..], Reached(hosts[0], hosts[0].Datagram(hosts[4])));

    [Fact]
    public void A_host_that_moves_is_followed()
    {
        var (still, mover) = (hosts[0], hosts[2]);
        hosts.ForEach(host => host.Send(Arp(host)));
        rig.Run();
        Assert.Equal([mover], Reached(still, still.Datagram(mover)));

        mover.MoveTo(rig["s4"]);
        rig.Run(0.5);

        Assert.Equal([still], Reached(mover, mover.Datagram(still)));
        Assert.Equal([mover], Reached(still, still.Datagram(mover)));
    }

    [Fact]
    public void A_host_that_moves_while_its_old_port_stays_up_is_followed()
    {
        var (still, mover, newPlace) = (hosts[0], hosts[2], hosts[4]);
        hosts.ForEach(host => host.Send(Arp(host)));
        rig.Run();
        Assert.Equal([mover], Reached(still, still.Datagram(mover)));

        newPlace.Send(Arp(mover));
        rig.Run();

        Assert.Equal([newPlace], Reached(still, still.Datagram(mover)));
        Assert.Single(rig.Events, each => each.Kind == EventKind.HostMoved);
    }

    [Fact]
    public void Traffic_finds_a_way_round_whichever_link_fails()
    {
        hosts.ForEach(host => host.Send(Arp(host)));
        foreach (var link in rig["s1"].Ports.Values.Concat(rig["s3"].Ports.Values).Where(port => port.Peer is not null))
        {
            Rig.SetLink(link, up: false);
            rig.Run();
            Assert.Equal(hosts[1..], Reached(hosts[0], Arp(hosts[0])));
            Assert.All(hosts[1..], to => Assert.Equal([to], Reached(hosts[0], hosts[0].Datagram(to))));
            Rig.SetLink(link, up: true);
            rig.Run(0.5);
        }
    }

    [Fact]
    public void Unicast_is_held_to_what_reservations_leave_and_gets_it_back()
    {
        var line = new Rig("s1-s2:20M", "{ headroom: 0%, channels: [{ group: 239.1.1.1, rate: 10M }] }");
        var (sender, viewer) = (line.Host("s1"), line.Host("s2"));
        var news = line.Start().Send(sender, Rig.Group(1));
        viewer.Send(Arp(viewer));
        line.Run();
        sender.Send(sender.Datagram(viewer));
        double Allowance() => PacketWalk.From(sender, sender.Datagram(viewer)).Meters.Min(met => met.Meter.Rate) / 1e3;

        viewer.Join(news.Group);
        line.Run();
        Assert.InRange(Allowance(), 9, 10);

        viewer.Leave(news.Group);
        line.Run(3);
        Assert.InRange(Allowance(), 19, 20);
    }

    private static byte[] Arp(ModelHost from) =>
        new ArpPacket(true, from.Mac, from.Ip, default, IpAddress.Parse("10.9.9.9")).Write(new byte[60]).ToArray();

    /// <summary>Really sends a frame, and gives the hosts that it comes to, once for each copy.</summary>
    private List<ModelHost> Reached(ModelHost from, byte[] frame)
    {
        List<ModelHost> reached = [];
        hosts.ForEach(host => host.Received = bytes => reached.AddRange(bytes.SequenceEqual(frame) ? [host] : []));
        from.Send(frame);
        rig.Run();
        return [.. reached.OrderBy(host => host.Ip)];
    }
}
