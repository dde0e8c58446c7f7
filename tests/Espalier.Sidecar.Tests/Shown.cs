namespace Espalier.Sidecar.Tests;

/// <summary>What iproute2 6.1 prints of the ports that Mininet makes.</summary>
internal static class Shown
{
    public const string Htb = """{"kind":"htb","handle":"5:","dev":"eth1","root":true,"options":{"default":"0x1"}}""";

    public const string Netem = """
        {"kind":"netem","handle":"10:","dev":"eth1","parent":"5:1","options":{"limit":100,
         "delay":{"delay":0.005,"jitter":0.000999,"correlation":0},"loss-random":{"loss":0.01,"correlation":0},
         "ecn":false,"gap":0}}
        """;

    public static Device Veth { get; } = new("eth1", 1, IsVirtual: true, QueueLength: 1000);

    public static string Class(
        string id, string rate, string parent = "root", int backlog = 0, int priority = 0) => $"""
        class htb {id} {parent} prio {priority} rate {rate} ceil 20Mbit linklayer ethernet burst 15Kb/1 mpu 0b
         Sent 0 bytes 0 pkt (dropped 0, overlimits 0 requeues 0)
         backlog {backlog}b 0p requeues 0

        """;

    public static QdiscTree Tree(string qdiscs, string classesAndFilters = "")
    {
        var tree = new QdiscTree([.. TrafficControl.ParseQdiscs($"[{qdiscs}]")["eth1"]]);
        TrafficControl.ParseClassesAndFilters(classesAndFilters, tree);
        return tree;
    }
}
