namespace Espalier.Server.Tests;

/// <summary>The files for the simulator. The lab runs the manual's recipe with them, on real switches.</summary>
public sealed class ExportTests
{
    private const string Lineup = """
        channels:
          - { name: 'News, "live"', group: 239.1.1.1, rate: 10M, priority: 5 }
          - { name: Sport, group: 239.1.1.2, rate: 10M }
          - { name: Radio, group: 239.2.0.0/16 }
        """;

    private const string News = "\"News, \"\"live\"\"\"";

    [Fact]
    public async Task The_simulator_refuses_the_join_that_the_controller_refused()
    {
        await using var controller = await TestController.StartAsync(Lineup);
        await using var network = new TestNetwork("1-2 2-3");
        await network.ServeAsync(controller);
        Array.ForEach(["239.1.1.1", "239.1.1.2", "239.2.0.7"], group => network.Send(1, group));
        await Until(async () => (await controller.Api.ListTreesAsync(new())).Trees.Count == 3);
        network.Join(3, "239.1.1.1");
        await controller.UntilViewersAsync(served: 1);
        network.Join(2, "239.1.1.2");
        await controller.UntilViewersAsync(served: 1, waiting: 1);
        network.Join(2, "239.9.9.9");
        network.Join(2, "239.2.0.7");
        await Until(async () => (await controller.Api.ListViewersAsync(new())).Viewers.Count == 4);

        var graph = await controller.CommandAsync("export topology");
        var trace = await controller.CommandAsync("export joins");

        Assert.Equal(
            [$"s3,{News},join,s1,11,5", "s2,Sport,join,s1,11,0", "s2,239.2.0.7,join,s1,0,0"], WithoutTimes(trace));
        var link = (await controller.Api.ListLinksAsync(new())).Links.First(one => one.To == "s2" && one.From != "");
        Assert.Equal(2, graph.Split($"\"capacity\">{link.ReservableBps / 1e6}<").Length - 1);
        controller.Folder.Write("network.graphml", graph);
        controller.Folder.Write("joins.csv", trace);
        var scenario = controller.Folder.Write(
            "day.yaml",
            "{trials: 1, oracle: false, algorithms: guided, topology: network.graphml, workload: {trace: joins.csv}}");
        var (code, _, error) =
            await TestController.EspalierAsync("simulate", scenario, "--raw", "--out", controller.Folder.PathOf("out"));
        Assert.Equal((0, false), (code, error.Contains("warning")));
        var joins = File.ReadAllLines(controller.Folder.PathOf("out/joins.csv"));
        Assert.Equal(2, joins.Count(row => row.Contains(",true,")));
        Assert.Contains(",false,bandwidth,", joins.Single(row => row.Contains("Sport")));
    }

    [Fact]
    public async Task A_trace_begins_with_those_who_were_watching_and_a_restart_ends_every_membership()
    {
        await using var controller = await TestController.StartAsync(Lineup);
        await using var network = new TestNetwork("1-2 2-3");
        await network.ServeAsync(controller);
        network.Join(2, "239.1.1.2");
        await controller.UntilViewersAsync(served: 0, waiting: 1);
        await controller.CommandAsync("join s3:1 Sport");
        await controller.CommandAsync("leave s3:1 Sport");
        await Until(async () => (await controller.CommandAsync("export joins")).Contains("leave"));
        var between = DateTime.UtcNow;
        await controller.RestartAsync();
        Assert.Contains("are not known now are left out: s2", (await controller.TryAsync("export joins")).Error);
        network.Leave(2, "239.1.1.2");
        await network.ServeAsync(controller);

        var (_, later, warning) = await controller.TryAsync($"export joins --since {between:O}");

        // --until takes in the whole second that it names.
        var earlier = await controller.CommandAsync($"export joins --until {between.AddSeconds(-1):O}");

        Assert.Equal(["s2,Sport,join,,11,0", "s2,Sport,leave,,11,0"], WithoutTimes(later));
        Assert.Contains("\n0,s2,", later);
        Assert.Contains("no known sender, so the scenario chooses their source: Sport", warning);
        Assert.Equal(["s2,Sport,join,,11,0", "s3,Sport,join,,11,0", "s3,Sport,leave,,11,0"], WithoutTimes(earlier));
    }

    [Theory]
    [InlineData("export topology", "No switch has connected")]
    [InlineData("export joins", "No history is kept")]
    [InlineData("export joins --since noon", "--since: 'noon' is not a time")]
    [InlineData("import absent.yaml", "absent.yaml: there is no such file")]
    public async Task What_cannot_be_done_prints_no_file_and_names_the_cause(string line, string cause)
    {
        await using var controller = await TestController.StartAsync("history: { keep: 0s }");

        var (code, output, error) = await controller.TryAsync(line);

        Assert.Contains(cause, error);
        Assert.Equal((2, ""), (code, output));
    }

    private static IEnumerable<string> WithoutTimes(string trace) =>
        trace.TrimEnd().Split('\n').Skip(1).Select(row => row.Split(',', 2)[1]);
}
