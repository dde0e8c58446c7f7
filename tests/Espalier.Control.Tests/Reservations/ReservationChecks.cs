using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Settings;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Compares what the engine says of reservations with where packets go, and with the ledger.</summary>
internal static class ReservationChecks
{
    private const uint FirstPathMeter = 0x10000;

    public static ReservationView Reservation(this Rig rig, string id = "a") =>
        rig.Engine.Inspect.Reservations().Single(view => view.Setting.Id == id);

    /// <summary>The paths with their sixteenths, such as "s1>s2>s4:10 s1>s3>s4:6".</summary>
    public static string Shape(this ReservationView view) =>
        string.Join(' ', view.Paths.Select(path => $"{string.Join('>', path.Switches)}:{path.Sixteenths.Length}"));

    public static PacketWalk Walk(
        this ModelHost from, ModelHost to, int sourcePort, Transport protocol = Transport.Udp) =>
        PacketWalk.From(from, protocol == Transport.Udp
            ? HostFrames.Udp((from.Mac, from.Ip), (to.Mac, to.Ip), sourcePort: (ushort)sourcePort)
            : HostFrames.Tcp((from.Mac, from.Ip), (to.Mac, to.Ip), (ushort)sourcePort));

    /// <summary>The rates of the paths' meters that a packet meets, in kbit/s.</summary>
    public static List<uint> PathMeters(this PacketWalk walk) =>
        [.. walk.Meters.Where(met => met.Meter.Id >= FirstPathMeter).Select(met => met.Meter.Rate)];

    /// <summary>It takes the default headroom, and no two reservations to be between the same hosts.</summary>
    public static void AssertReservationInvariants(this Rig rig)
    {
        Dictionary<(string, uint), double> carried = [];
        void Carry(ModelPort port, double bits) => carried[(port.Switch.Name, port.Number)] =
            carried.GetValueOrDefault((port.Switch.Name, port.Number)) + bits;

        var views = rig.Engine.Inspect.Reservations().ToList();
        foreach (var view in views)
        {
            var (from, to) = (HostAt(rig, view.Setting.Source), HostAt(rig, view.Setting.Destination));
            Assert.NotEqual(ReservationState.Searching, view.State);
            Assert.Equal(view.State == ReservationState.Placed, view.Placed == view.Setting.Rate);
            Assert.True(view.State != ReservationState.Waiting || view.Paths.IsEmpty, "A refusal holds something.");
            Assert.All(view.Paths, path => Assert.True(view.Setting.MaxDelay.Allows(path.Delay)));
            for (var share = 0; share < 16; share++)
            {
                var trunks = AssertShareKeepsToItsPath(view, share, from, to);
                trunks.ForEach(port => Carry(port, view.Setting.Rate.BitsPerSecond * 1.1 / 16));
            }
        }

        var meters = views.Sum(view => view.Paths.Length);
        foreach (var sent in rig.Streams)
        {
            var (walk, tree) = (sent.Walk(), rig.Engine.Inspect.Trees(sent.Group).Single());
            walk.Ports.ForEach(port => Carry(port, tree.Reserved.BitsPerSecond));
            meters += walk.PathMeters().Count;
        }

        var installed = rig.Network.Switches.SelectMany(each => each.Tables.Meters.Keys);
        Assert.Equal(meters, installed.Count(id => id >= FirstPathMeter));
        foreach (var link in rig.Engine.Inspect.Links())
        {
            Assert.True(link.Reserved <= link.Limit, $"{link.From}:{link.Port} is overbooked.");
            if (link.To is not null || (views.Count == 0 && rig.Streams.Count == 0))
            {
                var used = carried.GetValueOrDefault((link.From, link.Port.Value));
                Assert.Equal(used, link.Reserved.BitsPerSecond, 100.0);
            }
        }
    }

    private static ModelHost HostAt(Rig rig, IpAddress address) => rig.Network.Hosts.Single(host => host.Ip == address);

    private static List<ModelPort> AssertShareKeepsToItsPath(
        ReservationView view, int share, ModelHost from, ModelHost to)
    {
        var (udp, tcp) = (from.Walk(to, 40_000 + share), from.Walk(to, 40_000 + (2 * share), Transport.Tcp));
        var path = view.Paths.SingleOrDefault(path => path.Sixteenths.Contains(share));
        foreach (var walk in new[] { udp, tcp })
        {
            Assert.False(walk.Loops);
            Assert.Equal(path is null ? 0 : 1, walk.PathMeters().Count);
            if (path is not null)
            {
                Assert.Equal([to], walk.Hosts);
                Assert.Equal(path.Switches, walk.Ports.Select(port => port.Switch.Name));
                Assert.Equal(path.Rate.BitsPerSecond * 1.1 / 1000, walk.PathMeters()[0], 1.1);
            }
        }

        return path is null ? [] : udp.Ports.FindAll(port => port.Peer is not null);
    }
}
