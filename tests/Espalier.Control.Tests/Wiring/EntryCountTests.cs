using Espalier.Control.Views;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Holds the manual's table of how many entries each thing takes to what the engine writes.</summary>
public class EntryCountTests
{
    private const string LineUp = """
        channels:
          - { group: 239.1.1.1, rate: 1M }
          - { group: 239.1.1.2, rate: 1M, protect: true }
          - { group: 239.1.1.3, rate: 1M, protect: true }
          - { group: 239.1.1.4 }
        """;

    [Fact]
    public void Ports_take_what_the_manual_says()
    {
        var (oneLink, twoLinks) = (Idle("s1-s2"), Idle("s1-s2 s1-s3"));
        var link = twoLinks - oneLink;
        var tier = Idle("s1-s2 s1-s3:100M") - twoLinks;

        AssertRow("The switch itself", oneLink - link - tier);
        AssertRow("Each tier of its ports", tier);
        AssertRow("A port that leads to a switch", link);
        AssertRow("A port that leads to hosts", Idle("s1-s2", hosts: 1) - oneLink);
    }

    [Fact]
    public void Streams_take_what_the_manual_says()
    {
        var rig = new Rig("s1-s2 s2-s3 s1-s3", LineUp).WithSidecar();
        rig.Sidecar!.Find = _ => new PortReport { IsVirtual = true };
        var (sender, viewer, neighbour) = (rig.Host("s1"), rig.Host("s2"), rig.Host("s2"));
        rig.Start();
        Counts[] Join(ModelHost host, int channel)
        {
            var before = rig.Network.Switches.Select(Counts.Of).ToList();
            rig.Send(sender, Rig.Group(channel));
            host.Join(Rig.Group(channel));
            rig.Run(1);
            return [.. rig.Network.Switches.Select(Counts.Of).Zip(before, (now, then) => now - then)];
        }

        var unreserved = Join(viewer, 4);
        viewer.Leave(Rig.Group(4));
        rig.Run(3);
        var (plain, second) = (Join(viewer, 1), Join(neighbour, 1));
        var (first, further) = (Join(viewer, 2), Join(viewer, 3));

        AssertRow("A reserved stream, at its first switch", plain[0]);
        AssertRow("A reserved stream, at each further switch", plain[1]);
        Assert.All(second, counts => Assert.Equal(default, counts));
        Assert.All(unreserved[..2], counts => AssertRow("A stream without a `rate`, at each switch", counts));
        AssertRow("A detour, at its first switch", first[0] - further[0]);
        AssertRow("A detour, at each switch between its ends", first[2] - further[2]);
        AssertRow("Each stream that can take a detour, at its last switch", further[1] - plain[1]);
        Assert.Equal([plain[0], plain[2]], [further[0], further[2]]);
    }

    private static Counts Idle(string links, int hosts = 0)
    {
        var rig = new Rig(links);
        Enumerable.Range(0, hosts).ToList().ForEach(_ => rig.Host("s1"));
        return Counts.Of(rig.Start()["s1"]);
    }

    private static void AssertRow(string title, Counts counts) => Assert.Equal(
        $"| {title} | {counts.Flows} | {counts.Groups} | {counts.Meters} |",
        Manual.Page("network.md").Split('\n').Single(row => row.StartsWith($"| {title} |", StringComparison.Ordinal)));

    private readonly record struct Counts(int Flows, int Groups, int Meters)
    {
        public static Counts Of(ModelSwitch model) =>
            new(model.Tables.Flows.Count(), model.Tables.Groups.Count, model.Tables.Meters.Count);

        public static Counts operator -(Counts a, Counts b) =>
            new(a.Flows - b.Flows, a.Groups - b.Groups, a.Meters - b.Meters);
    }
}
