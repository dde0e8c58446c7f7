using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Espalier.Control.Primitives;
using Espalier.Control.Views;

namespace Espalier.Server.Tests;

public sealed class MonitoringTests
{
    private static readonly string[] Dashboards =
        Directory.GetFiles(TestData.InRepository("dashboards/grafana/dashboards"));

    [Theory]
    [InlineData("1-2 2-3 1-3", "s1:2 → s2")]
    [InlineData("1", "s1:1 Head end in")]
    public async Task Every_panel_gets_data_from_a_real_prometheus_and_promtool_finds_no_fault(
        string links, string chosen)
    {
        await using var controller = await TestController.StartAsync("""
            igmp: {immediate_leave: true}
            links: [{at: "s1:1", name: Head end}]
            routers: [{at: "s1:1"}]
            channels: [{name: 'News "1"', group: 239.1.1.1, rate: 6M}, {group: 239.1.1.2, rate: 30M}]
            reservations: [{source: 10.0.0.1, destination: 10.0.0.2, rate: 1M}]
            """);
        var settings = await File.ReadAllTextAsync(TestData.InRepository("dashboards/prometheus/prometheus.yml"));
        var alerts = await File.ReadAllTextAsync(TestData.InRepository("dashboards/prometheus/alerts.yml"));
        settings = settings.Replace("127.0.0.1:9653", $"{controller.Host.Listeners.Http}").Replace("5s", "1s");
        var address = $"127.0.0.1:{ChildProcess.FreePort()}";
        controller.Folder.Write("alerts.yml", alerts);
        using var prometheus = new ChildProcess(
            "prometheus",
            $"--config.file={controller.Folder.Write("prometheus.yml", settings)}",
            $"--storage.tsdb.path={controller.Folder.PathOf("samples")}",
            $"--web.listen-address={address}",
            "--scrape.discovery-reload-interval=100ms");
        await using var network = new TestNetwork(links, hosts: 3);
        await network.ServeAsync(controller);
        network.Send(1, "239.1.1.1");
        network.Send(1, "239.1.1.2");
        network.Join(2, "239.1.1.2");
        await Until(() => prometheus.Output.Contains("ready to receive"));

        var queries = Dashboards.SelectMany(path => QueriesOf(path, chosen)).ToList();
        Assert.True(queries.Count > 30);
        foreach (var query in queries)
        {
            await Until(
                async () =>
                {
                    network.Leave(3, "239.1.1.1");
                    network.Join(3, "239.1.1.1");
                    var answer = await controller.Http.GetStringAsync(
                        $"http://{address}/api/v1/query?query={Uri.EscapeDataString(query)}");
                    return JsonNode.Parse(answer)!["data"]!["result"]!.AsArray().Any(
                        one => double.TryParse((string?)one!["value"]![1], out var value) && double.IsFinite(value));
                },
                query);
        }

        var page = await controller.Http.GetStringAsync("/metrics");
        await ChildProcess.RunAsync(
            "sh", "-c", "promtool check metrics < \"$0\"", controller.Folder.Write("metrics", page));
        var exported = Regex.Matches(page, @"# TYPE (\w+)").Select(match => match.Groups[1].Value).ToHashSet();
        Assert.Subset(
            exported,
            Regex.Matches(alerts, @"(espalier_\w+?)(_bucket)?\b").Select(match => match.Groups[1].Value).ToHashSet());
        var manual = await File.ReadAllTextAsync(TestData.InRepository("docs/monitoring.md"));
        Assert.All(exported, name => Assert.Contains($"`{name}`", manual));
    }

    [Fact]
    public async Task Counters_start_at_zero_and_the_series_of_a_channel_go_with_it()
    {
        await using var controller = await TestController.StartAsync();
        await controller.CommandAsync("channel set 239.1.1.1 --name News");
        var before = await controller.Http.GetStringAsync("/metrics");

        await controller.CommandAsync("channel remove News");

        Assert.Contains("""espalier_joins_total{result="refused",reason="bandwidth"} 0""", before);
        Assert.Contains("""espalier_channel_viewers{channel="News"} 0""", before);
        Assert.DoesNotContain("News", await controller.Http.GetStringAsync("/metrics"));
    }

    [Fact]
    public async Task Every_cause_of_a_discard_and_every_class_of_drop_has_a_series_from_the_start()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);

        var page = await controller.Http.GetStringAsync("/metrics");

        var manual = await File.ReadAllTextAsync(TestData.InRepository("docs/monitoring.md"));
        Assert.All(Enum.GetValues<DiscardCause>(), cause =>
            Assert.Contains($"espalier_discarded_packets_total{{cause=\"{cause.Key()}\"}} ", page));
        Assert.All(Enum.GetValues<TrafficClass>(), kind =>
        {
            Assert.Contains($"espalier_unreserved_dropped_bytes_total{{switch=\"s2\",class=\"{kind.Key()}\"}} 0", page);
            Assert.Contains($"| `{kind.Key()}` |", manual);
        });
    }

    [Fact]
    public async Task Each_alert_fires_on_its_cause_and_not_before()
    {
        var rules = await File.ReadAllTextAsync(TestData.InRepository("dashboards/prometheus/alerts.yml"));
        var tests = TestData.InRepository("dashboards/prometheus/alerts_test.yml");

        await ChildProcess.RunAsync("promtool", "test", "rules", tests);

        var cases = await File.ReadAllTextAsync(tests);
        Assert.All(
            Regex.Matches(rules, @"alert: (\w+)"), rule => Assert.Contains($"alertname: {rule.Groups[1]}", cases));
    }

    [Fact]
    public async Task The_dashboards_fit_grafanas_schema_types_and_an_invalid_one_does_not()
    {
        var checker = TestData.InRepository("tests/grafana");
        if (!File.Exists($"{checker}/node_modules/.package-lock.json"))
        {
            await ChildProcess.RunAsync(
                "npm", "ci", "--prefix", checker, "--no-audit", "--no-fund", "--ignore-scripts");
        }

        using var folder = new ScratchFolder();
        var text = await File.ReadAllTextAsync(
            Dashboards.Single(path => path.EndsWith("reservations.json", StringComparison.Ordinal)));
        string[] invalid =
        [
            folder.Write("unit.json", text.Replace("\"bps\"", "\"bits/s\"")),
            folder.Write("panel.json", text.Replace("\"timeseries\"", "\"graph\"")),
            folder.Write("key.json", text.Replace("legendFormat", "legend")),
        ];
        using var check = new ChildProcess("node", [$"{checker}/check.js", .. Dashboards, .. invalid]);

        Assert.Equal(1, await check.ExitAsync());
        Assert.Equal(
            invalid.Order(),
            Regex.Matches(check.Output, @"(?m)^(\S+?):").Select(match => match.Groups[1].Value).Distinct().Order());
    }

    private static IEnumerable<string> QueriesOf(string path, string link)
    {
        var dashboard = JsonNode.Parse(File.ReadAllText(path))!;
        var panels = dashboard["panels"]!.AsArray();
        Assert.All(panels, panel => Assert.Equal("${datasource}", (string?)panel!["datasource"]!["uid"]));
        var variables = dashboard["templating"]!["list"]!.AsArray().Skip(1)
            .Select(variable => (string)variable!["query"]!)
            .Select(query => Regex.Replace(query, @"label_values\((.*), (\w+)\)", "count by ($2) ($1)"))
            .Select(query => Regex.Replace(query, "^query_result", ""));
        return panels.SelectMany(panel => panel!["targets"]!.AsArray()).Select(target => (string)target!["expr"]!)
            .Concat(variables)
            .Select(query => query.Replace("$job", "espalier").Replace("$switch", ".*").Replace("$channel", ".*"))
            .Select(query => query.Replace("${link:doublequote}", $"\"{link}\""))
            .Select(query => query.Replace("${port:doublequote}", "\"s1:1 Head end\""))
            .Select(query => query.Replace("$__rate_interval", "20s"));
    }
}
