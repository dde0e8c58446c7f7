using System.Diagnostics;
using Espalier.Formats;
using Espalier.Settings;

namespace Espalier.Benchmarks;

/// <summary>Shows that the time to read a file grows no faster than the file.</summary>
internal sealed class ReadingBenchmark() : Benchmark("reading", "Files of 1,000 and of 10,000 channels or nodes")
{
    private const int BaseSize = 1000;

    /// <summary>Linear work gives 10, plus a margin for cache misses. Quadratic work would give 100.</summary>
    private const double MaxRatio = 15;

    private static readonly (string Name, Func<int, string> Write, Func<TextFile, object> Read)[] Kinds =
    [
        (
            "lineup.m3u",
            size => Lines(size, at => $"#EXTINF:-1,Télé {at}\nudp://@{Group(at)}:5000"),
            file => LineupFile.Read(file)),
        (
            "lineup.csv",
            size => "name;group;rate\n" + Lines(size, at => $"Télé {at};{Group(at)};6,5M"),
            file => LineupFile.Read(file)),
        (
            "channels.yaml",
            size => "channels:\n" + Lines(size, at => $"  - {{ name: Télé {at}, group: {Group(at)}, rate: 6Mbps }}"),
            file => ConfigurationFile.Apply(Section.Open(file), new Configuration())),
        (
            "network.graphml",
            size => "<graphml><graph>" + Lines(size, at => $"""<node id="{at}"><data key="label">N{at}</data></node>""")
                + Links(size, (a, b) => $"""<edge source="{a}" target="{b}"><data key="delay">2.5</data></edge>""")
                + "</graph></graphml>",
            TopologyFile.Read),
        (
            "network.gml",
            size => "graph [\n" + Lines(size, at => $"node [ id {at} Latitude {at % 80} Longitude {at % 170} ]")
                + Links(size, (a, b) => $"edge [ source {a} target {b} ]") + "]",
            TopologyFile.Read),
        (
            "network.stp",
            size => $"SECTION Graph\nNodes {size}\n" + Links(size, (a, b) => $"E {a + 1} {b + 1} 7") + "END",
            TopologyFile.Read),
        ("network.csv", size => "from,to,delay\n" + Links(size, (a, b) => $"N{a},N{b},2.5"), TopologyFile.Read),
    ];

    public override Task RunAsync()
    {
        using var folder = new ScratchFolder();
        foreach (var (name, write, read) in Kinds)
        {
            var (small, large) =
                (folder.Write($"small-{name}", write(BaseSize)), folder.Write(name, write(10 * BaseSize)));

            // Ten small files against one large, so that both sides allocate as much, and meet as many collections.
            var rounds = Enumerable.Range(0, 25)
                .Select(_ => (Small: Milliseconds(small, read, times: 10), Large: Milliseconds(large, read, times: 1)))
                .ToList();
            var least = rounds.Min(round => round.Large);
            Report($"{name}, 10,000", least, "ms");
            var ratio = least / rounds.Min(round => round.Small);
            AtMost($"{name}, 10,000 against 1,000", ratio, MaxRatio, "times", limit: 20);
        }

        return Task.CompletedTask;
    }

    private static double Milliseconds(string path, Func<TextFile, object> read, int times)
    {
        GC.Collect();
        var clock = Stopwatch.StartNew();
        var kept = Enumerable.Range(0, times).Select(_ => read(TextFile.Read(path, new DiagnosticBag()))).ToList();
        return clock.Elapsed.TotalMilliseconds / kept.Count;
    }

    private static string Group(int index) => $"239.1.{index / 256}.{index % 256}";

    private static string Lines(int count, Func<int, string> line) =>
        string.Concat(Enumerable.Range(0, count).Select(index => line(index) + "\n"));

    /// <summary>A ring with chords, of twice as many links as nodes.</summary>
    private static string Links(int nodes, Func<int, int, string> link) =>
        Lines(nodes, at => link(at, (at + 1) % nodes) + "\n" + link(at, (at + 37) % nodes));
}
