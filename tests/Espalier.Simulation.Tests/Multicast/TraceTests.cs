using Espalier.Formats;
using static Espalier.Simulation.MulticastMeasures;

namespace Espalier.Simulation.Tests;

/// <summary>S reaches M by A in 2 ms, or by B in 10. Each link has room for two channels.</summary>
public sealed class TraceTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    public TraceTests() =>
        folder.Write("net.csv", "from,to,delay,capacity,cost\nS,A,1,8,1\nA,M,1,8,1\nS,B,5,8,1\nB,M,5,8,2");

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task Where_members_leave_each_figure_is_its_mean_over_time()
    {
        // For 10 s the tree is S>A>M, and for 30 s it also has S>B. M has two viewers for the last 20 s.
        var results = await RunAsync("0,M,x,join\n10,B,x,join\n20,M,x,join\n40,M,x,leave", "background: 25%");

        Measure[] measures = [TreeCost, Entries, BranchNodes, WorstDelay, AdmittedRate, PeakUtilisation, Utilisation];
        Assert.All(["guided", "oracle"], series => Assert.Equal(
            [2.75, 3.75, 0.75, 4.25, 9, 75, 25 + (2.75 * 50 / 8)],
            measures.Select(each => results.Mean(series, each))));
    }

    [Fact]
    public async Task The_warm_up_is_played_and_not_measured()
    {
        var results = await RunAsync("0,M,x,join\n0,M,y,join\n1,M,z,join\n20,A,z,join\n30,M,x,leave", "warm_up: 10s");

        Assert.Equal(100, results.Mean("oracle", Success));
        Assert.Equal(14, results.Mean("oracle", AdmittedRate));
    }

    [Fact]
    public async Task A_failure_reroutes_those_who_fit_and_drops_the_lowest_priority()
    {
        var results = await RunAsync(
            "0,M,low,join,0\n1,M,mid,join,1\n2,M,top,join,2\n9,M,low,join", more: "failures: [{ at: 5s, link: A-S }]");

        Assert.All(["guided", "oracle"], series => Assert.Equal(
            [75, 25, 100.0 / 3, 1, 8],
            new[] { Success, RefusedBandwidth, Dropped, Reroutes, AdmittedRate }
                .Select(each => results.Mean(series, each))));
    }

    [Fact]
    public async Task A_node_that_failures_cut_off_is_refused_until_a_link_is_mended()
    {
        var results = await RunAsync(
            "2,M,x,join\n4,M,x,join\n7,M,x,join",
            more: "failures: [{ at: 1s, link: A-M }, { at: 1s, link: [M, B], for: 2s }, "
                + "{ at: 2s, link: B-M, for: 3s }]");

        Assert.Equal(200.0 / 3, results.Mean("guided", RefusedLinkDown), 1e-9);
    }

    [Theory]
    [InlineData("", 50)]
    [InlineData(", largest_part: true", 0)]
    public async Task Joins_in_another_part_of_the_network_are_counted_apart(string more, double share)
    {
        folder.Write("parts.csv", "from,to\nS,A\nS,B\nX,Y");
        var text = $"topology: {{ file: parts.csv{more} }}\nworkload: {{ source: S, joins: 4 }}\ntrials: 2";
        var diagnostics = new DiagnosticBag();
        var scenario = Scenario.Read(Section.Open(new TextFile(folder.PathOf("s.yaml"), text, diagnostics)));
        var results = await Results.RunAsync(scenario, threads: 1);

        Assert.Equal([100, share], new[] { Success, Unreachable }.Select(each => results.Mean("guided", each)));
        Assert.Contains(diagnostics.Warnings,
            each => each.Message.Contains("in 2 parts, and the largest has 3 of its 5"));
    }

    [Fact]
    public async Task A_short_run_and_a_long_one_measure_the_same_load()
    {
        var results = await Simulated.RunAsync("""
            topology: { nodes: 8, capacity: 4Mbps }
            workload: { channels: 100, popularity: 0, gap: 1s, stay: 100s }
            algorithms: [spr]
            oracle: false
            trials: 8
            sweep: { workload.joins: [100, 1600] }
            """);

        Assert.InRange(results.Mean("spr", Success, point: 1), 20, 70);
        Assert.Equal(results.Mean("spr", Success, point: 1), results.Mean("spr", Success, point: 0), 5.0);
    }

    [Fact]
    public async Task Background_takes_the_fewest_hops_and_loses_what_the_streams_leave_no_room_for()
    {
        folder.Write("web.csv", "From;To;Rate (kbps)\nS;M;6000");
        var results = await RunAsync("0,A,x,join", "background: web.csv");

        Assert.Equal(100, results.Mean("guided", Success));
        Assert.Equal(100 * 2 / 12.0, results.Mean("guided", BackgroundLoss), 1e-9);
    }

    [Fact]
    public void The_edge_of_a_fat_tree_has_its_viewers_and_its_sources()
    {
        var top = Section.Open(
            new TextFile("s.yaml", "topology: { fat_tree: 4 }\nworkload: { members: edge, channels: 9 }", new()));
        var plan = TopologyPlan.Read(top, new());
        var tree = plan.Build(new Random(1));
        var trace = Workload.Read(top.Child("workload"), plan).Draw(tree, new Random(1));
        var used = trace.Events.Select(each => each.Node).Concat(trace.Channels.Select(each => each.Source));

        Assert.Equal((20, 32), (tree.NodeCount, tree.Links.Count()));
        Assert.Equal("e1 e2 e3 e4 e5 e6 e7 e8", string.Join(' ', used.Select(tree.Name).Distinct().Order()));
    }

    [Fact]
    public async Task Rows_may_be_out_of_order_and_in_unix_time()
    {
        var results = await RunAsync("1700000040.5,M,x,leave\n1700000000.5,M,x,JOIN\n1700000030.5,B,x,join");

        Assert.Equal(2.25, results.Mean("guided", TreeCost));
    }

    [Theory]
    [InlineData("0,M,x,join\n1,Q,x,join", "joins.csv:3: no node is called 'Q'")]
    [InlineData("0,M,x,zap", "joins.csv:2: action: 'zap' is neither join nor leave")]
    [InlineData("soon,M,x,join", "joins.csv:2: time: ")]
    [InlineData("-1,M,x,join", "joins.csv:2: time: ")]
    [InlineData("0,M,,join", "joins.csv:2: the row has no 'channel'")]
    [InlineData("0,M,x,join,1\n1,A,x,join,2", "joins.csv:3: priority: an earlier row gives this channel another")]
    [InlineData("0,M,x,leave", "joins.csv: there is no join under the header")]
    public async Task A_bad_row_is_named_by_its_line(string rows, string message) =>
        Assert.Contains(message, (await Assert.ThrowsAsync<InputException>(() => RunAsync(rows))).Message);

    private Task<Results> RunAsync(string rows, string workload = "", string more = "")
    {
        folder.Write("joins.csv", $"time,node,channel,action,priority\n{rows}");
        return Simulated.RunAsync(
            $"topology: net.csv\nworkload: {{ trace: joins.csv, source: S, rate: 4Mbps, {workload} }}\n"
                + $"algorithms: [guided]\ntrials: 1\n{more}",
            folder.PathOf("s.yaml"));
    }
}
