using System.Text.RegularExpressions;
using Microsoft.Extensions.Time.Testing;

namespace Espalier.Cli.Tests;

public sealed class ReportTests : IDisposable
{
    private const string Scenario = """
        title: <i>Ours</i>
        trials: 6
        topology: { nodes: 30, capacity: [3Mbps, 6Mbps] }
        workload: { channels: 8, joins: 40, gap: 50ms, stay: 1s }
        sweep: { workload.max_delay: [70ms, 140ms] }
        """;

    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task A_seed_gives_the_same_bytes_on_any_number_of_threads_and_another_seed_does_not()
    {
        var one = await Simulate(Scenario, "one", "--threads", "1", "--raw", "--script");
        var many = await Simulate(Scenario, "many", "--threads", "5", "--raw", "--script");
        var other = await Simulate(Scenario, "other", "--seed", "2");

        Assert.Equal(Files("one"), Files("many"));
        Assert.Equal(one.Output, many.Output);
        Assert.NotEqual(one.Output, other.Output);
    }

    [Fact]
    public async Task The_tables_agree_with_each_other_and_with_the_JSON()
    {
        var result = await Simulate(Scenario, "out", "--json");
        var trials = Rows("out/trials.csv").Where(row => row is ["70", "cfqmrp", ..])
            .Select(row => double.Parse(row[4]));
        var estimate = Rows("out/results.csv").Single(row => row is ["70", "cfqmrp", "messages", ..]);
        var listed = result.Json.GetProperty("results").EnumerateArray().Select(each => each.EnumerateObject())
            .Select(fields => fields.Select(field => $"{field.Value}").ToArray());

        Assert.Equal(folder.Read("out/results.json"), result.Output);
        Assert.Equal(trials.Average(), double.Parse(estimate[4]), 1e-5);
        Assert.Contains([.. estimate[..3], .. estimate[4..]], listed);
    }

    [Theory]
    [InlineData("")]
    [InlineData("sweep: { workload.joins: [3] }")]
    [InlineData("sweep: { workload.max_delay: [0ms, none] }")]
    public async Task The_page_stands_alone_has_each_plot_and_keeps_names_as_text(string sweep)
    {
        await Simulate(
            $"title: <i>Ours</i>\ntrials: 1\nalgorithms: [{{ algorithm: spr, name: =<i> }}]\n{sweep}", "out");
        var page = folder.Read("out/report.html");

        Assert.DoesNotMatch(@"<i>|<script|\b(src|href)=|NaN|Infinity", page);
        Assert.All(["success", "messages", "setup_time", "tree_cost"], plot =>
            Assert.Contains(folder.Read($"out/{plot}.svg"), page));
        Assert.Contains(">oracle<", folder.Read("out/success.svg"));
        Assert.Contains(",'=<i>,", folder.Read("out/results.csv"));
    }

    [Fact]
    public async Task The_raw_joins_add_up_to_the_shares_of_each_trial()
    {
        await Simulate(Scenario + "\nalgorithms: [spr]", "out", "--raw");
        var headings = Rows("out/trials.csv").First();
        var joins = Rows("out/joins.csv").Skip(1).ToLookup(row => (row[0], row[1], row[2]), row => row[10]);

        Assert.Equal(2 * 2 * 6, joins.Count);
        Assert.All(Rows("out/trials.csv").Skip(1), trial =>
        {
            var causes = joins[(trial[0], trial[1], trial[2])].ToList();
            Assert.Equal(40, causes.Count);
            causes.RemoveAll(cause => cause == "withdrawn");
            (string, string)[] shares = [("", "success"), ("delay", "refused_delay"), ("missed", "missed")];
            foreach (var (cause, measure) in shares)
            {
                var share = double.Parse(trial[Array.IndexOf(headings, measure)]);
                Assert.Equal(100.0 * causes.Count(each => each == cause) / causes.Count, share, 1e-5);
            }
        });
    }

    [Fact]
    public async Task Raw_files_do_not_replace_the_trace_that_was_played()
    {
        const string Trace = "time,node,channel,action\n0,1,a,join";
        folder.Write("joins.csv", Trace);

        Assert.Contains("--raw would replace",
            (await Simulate("workload: { trace: joins.csv }", "", "--raw")).ErrorMessage);
        Assert.Equal(Trace, folder.Read("joins.csv"));
    }

    [Fact]
    public async Task A_plot_has_words_on_its_axes_and_a_curve_for_each_value_that_matters_to_a_series()
    {
        await Simulate(
            "trials: 2\nalgorithms: [guided, cfqmrp]\noracle: false\n"
                + "sweep: { cfqmrp.ttl: [1, 99], workload.gap: [1s, 2s] }",
            "out");

        Assert.All(
            ["Mean gap between joins (s)", "Joins admitted (%)", "guided", "cfqmrp, ttl 1", "cfqmrp, ttl 99"],
            text => Assert.Contains($">{text}<", folder.Read("out/success.svg")));
        Assert.Contains("(cfqmrp, ttl 99)", folder.Read("out/success.pdf"));
        Assert.DoesNotContain(">oracle<", folder.Read("out/report.html"));
        Assert.Equal(["cfqmrp.ttl", "workload.gap"], Rows("out/results.csv").First()[^2..]);
    }

    [Fact]
    public void A_log_gets_the_progress_and_the_time_left_now_and_then()
    {
        var (clock, log) = (new FakeTimeProvider(), new StringWriter());
        var advanced = RunProgress.InLines(total: 10, log, clock);
        for (var step = 0; step < 3; step++)
        {
            clock.Advance(TimeSpan.FromSeconds(10));
            advanced(1);
        }

        Assert.Equal("20% done, and about 00:01:20 left\n", log.ToString());
    }

    [Fact]
    public async Task A_file_is_read_for_each_point_but_what_it_lacks_is_said_once()
    {
        folder.Write("net.csv", "from,to,delay (ms),cost\nA,B,1,1");
        var result = await Simulate("topology: net.csv\ntrials: 1\nsweep: { workload.joins: [1, 1, 1] }", "out");

        Assert.Equal(1, Regex.Count(result.Error, "without a capacity"));
        Assert.Equal(1, Regex.Count(folder.Read("out/report.html"), "without a capacity"));
    }

    [Fact]
    public async Task A_folder_that_cannot_be_made_is_found_before_the_trials_run()
    {
        folder.Write("taken", "");

        Assert.Contains("this is a file, not a folder", (await Simulate("trials: 1000000", "taken")).ErrorMessage);
    }

    [Fact]
    public async Task Samples_become_distributions_side_by_side()
    {
        var rows = Enumerable.Range(1, 100).Select(value => $"ours;Join (ms);{101 - value},5\n");
        var path = folder.Write("samples.csv", $"Series;Measure;Value\n{string.Concat(rows)}<i>;join (ms);7\n");
        await CommandOutput.Espalier("report", path, "--out", folder.PathOf("out"), "--title", "Trial");

        Assert.Equal(
            ["Join (ms),ours,100,51,45.243491,56.756509,1.5,51,95.5,99.5,100.5", "Join (ms),<i>,1,7,,,7,7,7,7,7"],
            File.ReadLines(folder.PathOf("out/results.csv")).Skip(1));
        Assert.Contains("<h1>Trial</h1>", folder.Read("out/report.html"));
        Assert.DoesNotMatch("<i>|NaN", folder.Read("out/report.html"));
    }

    [Fact]
    public async Task A_report_may_be_one_page_under_a_name_of_its_own()
    {
        await CommandOutput.Espalier(
            "report", folder.Write("s.csv", "series,measure,value\na,b,0"), "--out", folder.PathOf("o/p.html"));

        Assert.Equal(["p.html"], Files("o").Select(file => file.Name));
    }

    [Theory]
    [InlineData("s.csv", "a,b,1", "there is no header with the columns series, measure and value")]
    [InlineData("s.csv", "series,measure,value\na,b,1\na,b,n/a", ":3: value: 'n/a' is not a number")]
    [InlineData("results.csv", "series,measure,value\na,b,1", "the results would replace this file")]
    public async Task Samples_that_cannot_be_reported_are_refused_and_kept(string name, string text, string cause)
    {
        Assert.Contains(
            cause,
            (await CommandOutput.Espalier("report", folder.Write(name, text), "--out", folder.PathOf("")))
                .ErrorMessage);
        Assert.Equal([(name, text)], Files(""));
    }

    private List<(string Name, string Text)> Files(string name) =>
        [.. Directory.GetFiles(folder.PathOf(name)).Order()
            .Select(path => (Path.GetFileName(path), File.ReadAllText(path)))];

    private IEnumerable<string[]> Rows(string name) =>
        File.ReadLines(folder.PathOf(name)).Select(line => line.Split(','));

    private Task<CommandOutput> Simulate(string scenario, string output, params string[] flags) =>
        CommandOutput.Espalier(
            ["simulate", folder.Write("test.yaml", scenario), "--out", folder.PathOf(output), .. flags]);
}
