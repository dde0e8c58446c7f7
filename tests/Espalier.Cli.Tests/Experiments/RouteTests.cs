using System.Text.RegularExpressions;
using System.Xml.Linq;
using Espalier.Routing;

namespace Espalier.Cli.Tests;

public sealed class RouteTests : IDisposable
{
    /// <summary>From S to M, the way by X is cheap and slow, and the direct link is fast, dear and narrow.</summary>
    private const string Network = """
        from,to,delay (ms),capacity (Mbit/s),cost
        S,X,10,100,1
        X,M,10,100,1
        S,M,2,10,9
        Y,Z,1,100,1
        """;

    private readonly ScratchFolder folder = new();

    public static TheoryData<string> Names { get; } = [.. Algorithms.Multicast.Select(algorithm => algorithm.Name)];

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("--members M", "S>X X>M", 2)]
    [InlineData("--members M --max-delay 5ms --rate 10Mbps", "S>M", 9)]
    [InlineData("--members M --algorithm spr", "S>M", 9)]
    [InlineData("--members M --algorithm spr --refine", "S>X X>M", 2)]
    [InlineData("--members M --algorithm spr --refine --max-delay 5ms", "S>M", 9)]
    public async Task The_tree_follows_the_bound_the_rate_and_the_algorithm(string flags, string edges, double cost)
    {
        var result = await Route($"{flags} --json");

        Assert.Equal(edges, string.Join(' ', Edges(result).Select(edge => $"{edge.Parent}>{edge.Child}")));
        Assert.Equal(cost, result.Number("cost"));
    }

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Every_algorithm_admits_in_order_and_traces_each_message_that_it_counts(string name)
    {
        var result = await Route($"--members X,Z,M,S,X --algorithm {name} --trace --json");
        var times = result.Json.GetProperty("trace").EnumerateArray()
            .Select(sent => sent.GetProperty("time_ms").GetDouble());

        Assert.Equal(["X", "M", "S"], result.Strings("admitted"));
        Assert.Equal(["Z"], result.Strings("refused"));
        Assert.Equal(result.Number("messages"), times.Count());
        Assert.Equal(times.Order(), times);
    }

    [Fact]
    public async Task A_very_deep_tree_gives_its_depths_as_numbers()
    {
        var links = Enumerable.Range(0, 20_000).Select(node => $"{node},{node + 1}");
        var line = folder.Write("line.csv", string.Join('\n', links.Prepend("from,to")));

        var result = await CommandOutput.Espalier(["route", line, "--source", "0", "--members", "20000"]);

        Assert.Matches(@"\[20000\] 20000 +20 s +member", result.Output);
        Assert.InRange(result.Output.Split('\n').Max(row => row.Length), 1, 120);
    }

    [Fact]
    public async Task A_refusal_exits_0_and_says_why()
    {
        var result = await Route("--members all --max-delay 5ms --rate 20Mbps");

        Assert.Equal(ExitCode.Done, result.Code);
        Assert.Contains("Refused X: the fastest path takes 10 ms, and the bound is 5 ms", result.Output);
        Assert.Contains("Refused M: no path within the bound has room for 20 Mbit/s", result.Output);
        Assert.Contains("Refused Y: no links lead there from the source", result.Output);
    }

    [Fact]
    public async Task A_configuration_brings_its_headroom_and_its_algorithm()
    {
        var configuration = folder.Write("tv.yaml", "algorithm: spr");
        var result = await Route($"--members M --rate 9Mbps --config {configuration} --json");

        Assert.Equal("missed", result.Json.GetProperty("reasons").GetProperty("M").GetString());
    }

    [Theory]
    [InlineData("", "--members: say which nodes join")]
    [InlineData("--members M,Q", "--members: no node is called 'Q'")]
    [InlineData("--members M --svg /", "this is not the name of a file")]
    public async Task A_mistake_names_its_flag_or_file(string flags, string cause) =>
        Assert.Contains(cause, (await Route(flags)).ErrorMessage);

    [Fact]
    public async Task Labels_with_commas_and_markup_can_be_named_and_drawn()
    {
        var path = folder.Write("net.gml", """
            graph [ node [ id 0 label "<b>" ] node [ id 1 label "Washington, DC" ] edge [ source 0 target 1 ] ]
            """);
        var picture = folder.PathOf("new/tree.svg");
        var result = await CommandOutput.Espalier(
            "route", path, "--source", "<b>", "--members", "Washington, DC", "--svg", picture, "--json");

        Assert.Equal(["1"], result.Strings("admitted"));
        Assert.Contains(XElement.Load(picture).Elements(), element => element.Value == "<b>");
    }

    [Fact]
    public async Task The_tree_in_the_manual_is_what_its_command_prints()
    {
        var lines = Manual.Blocks("research/simulator.md", "console")[0].Split('\n', 2);
        var words = lines[0].Split(' ')[2..].Select(word => word.Contains('/') ? TestData.InRepository(word) : word);

        Assert.Equal(lines[1], (await CommandOutput.Espalier([.. words])).Output);
    }

    [SkippableFact]
    public async Task Every_network_of_the_Topology_Zoo_is_read_and_routed()
    {
        var files = Directory.GetFiles(TestData.Public("zoo"), "*.g*ml", SearchOption.AllDirectories);
        Assert.NotEmpty(files);
        foreach (var path in files)
        {
            var nodes = Regex.Count(File.ReadAllText(path), @"<node |^\s*node \[", RegexOptions.Multiline);
            var result = await CommandOutput.Espalier("route", path, "--source", "0", "--members", "all", "--json");
            var reasons = result.Json.GetProperty("reasons").EnumerateObject()
                .Select(reason => $"{reason.Value}").ToList();

            Assert.Equal(nodes - 1, result.Strings("admitted").Count + reasons.Count);
            Assert.Equal(result.Strings("admitted").Order(), Edges(result).Select(edge => edge.Child).Order());
            Assert.All(reasons, reason => Assert.Equal("unreachable", reason));
        }
    }

    [SkippableFact]
    public async Task Refined_trees_on_SteinLib_B_reach_every_terminal_and_are_within_2_percent_of_the_optimum()
    {
        List<double> ratios = [];
        foreach (var row in File.ReadLines(TestData.Public("steinlib/optima.csv")).Select(line => line.Split(',')))
        {
            if (row is [['b', ..] name, _, _, var terminals, var optimum])
            {
                var result = await CommandOutput.Espalier(
                    "route", TestData.Public($"steinlib/B/{name}.stp"), "--refine", "--json");
                Assert.Equal(int.Parse(terminals) - 1, result.Strings("admitted").Count);
                Assert.Subset(
                    Edges(result).Select(edge => edge.Child).ToHashSet(), result.Strings("admitted").ToHashSet());
                ratios.Add(result.Number("cost") / double.Parse(optimum));
            }
        }

        Assert.InRange(ratios.Min(), 1, 1.02);
        Assert.InRange(ratios.Average(), 1, 1.02);
    }

    private static IEnumerable<(string Parent, string Child)> Edges(CommandOutput result) =>
        result.Json.GetProperty("edges").EnumerateArray().Select(edge => (edge[0].GetString()!, edge[1].GetString()!));

    private Task<CommandOutput> Route(string flags) => CommandOutput.Espalier(
    [
        "route", folder.Write("net.csv", Network), "--source", "S",
        .. flags.Split(' ', StringSplitOptions.RemoveEmptyEntries),
    ]);
}
