using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Where frames get to when they are really sent, which takes in equipment that a walk does not.</summary>
internal static class Reach
{
    /// <summary>A host behind an <see cref="OrdinarySwitch"/>.</summary>
    public static readonly (MacAddress Mac, IpAddress Ip) Outsider =
        (new(0x0200_0000_9001), IpAddress.Parse("10.9.0.1"));

    public static byte[] Broadcast(MacAddress from) =>
        ArpPacket.Probe(from, IpAddress.Parse("10.9.9.9")).Write(new byte[60]).ToArray();

    /// <summary>The hosts that a frame comes to, once for each copy, in the order of their names.</summary>
    public static List<ModelHost> Reached(this Rig rig, Action<byte[]> send, byte[] frame, double seconds = 0.1)
    {
        List<ModelHost> reached = [];
        var before = rig.Network.Hosts.ToDictionary(host => host, host => host.Received);
        foreach (var host in rig.Network.Hosts)
        {
            host.Received += bytes => reached.AddRange(bytes.SequenceEqual(frame) ? [host] : []);
        }

        send(frame);
        rig.Run(seconds);
        rig.Network.Hosts.ToList().ForEach(host => host.Received = before[host]);
        return [.. reached.OrderBy(host => host.Ip)];
    }

    /// <summary>Each host's broadcast must reach every other once, and then so must its unicast.</summary>
    public static List<string> ReachFaults(this Rig rig)
    {
        var hosts = rig.Network.Hosts;
        var broadcasts = hosts.Select(from => (from, Broadcast(from.Mac), hosts.Except([from]).ToList()));
        var unicasts = hosts.SelectMany(
            from => hosts.Except([from]), (from, to) => (from, from.Datagram(to), new List<ModelHost> { to }));
        List<string> faults = [];
        foreach (var (from, frame, meant) in broadcasts.Concat(unicasts))
        {
            if (rig.Reached(from.Send, frame) is var reached && !reached.SequenceEqual(meant))
            {
                faults.Add($"From {from} to {string.Join(' ', meant)} reaches {string.Join(' ', reached.Take(9))}");
            }
        }

        return faults;
    }

    public static void AssertAllReachEachOther(this Rig rig)
    {
        var faults = rig.ReachFaults();
        Assert.True(faults.Count == 0, $"{string.Join('\n', faults)}\n--\n{rig.LogTail}");
    }

    public static List<string> Blocked(this Rig rig) =>
        [.. rig.Engine.Inspect.Links().Where(link => link.Blocked).Select(link => $"{link.From}:{link.Port}")];

    public static int LinksUp(this Rig rig) =>
        rig.Engine.Inspect.Links().Count(link => link is { Up: true, To: not null }) / 2;

    public static List<string> Warnings(this Rig rig) =>
        [.. rig.Events.Where(each => each.Kind == EventKind.Warning).Select(each => each.Text)];
}
