using Espalier.Control.Primitives;
using Espalier.Server.History;

namespace Espalier.Server.Tests;

public sealed class HistoryTests
{
    private const string Lineup = "channels: [{name: News, group: 239.1.1.1, rate: 1M}, {group: 239.2.0.0/16}]";

    [Fact]
    public async Task Each_kind_of_name_finds_its_own_events_after_a_restart()
    {
        await using var controller = await TestController.StartAsync(Lineup);
        await using var network = new TestNetwork("1-2 2-3");
        await network.ServeAsync(controller);
        network.Send(1, "239.1.1.1");
        network.Join(3, "239.1.1.1");
        network.Join(2, "239.2.0.7");
        await controller.UntilViewersAsync(served: 1, waiting: 1);
        var viewer = (await controller.Api.ListViewersAsync(new() { Group = "News" })).Viewers.Single();
        await controller.RestartAsync();

        foreach (var who in (string[])[viewer.Host, "s3:1", "news", "239.1.1.1", "239.1.0.0/16", "s3"])
        {
            var listed = await controller.CommandAsync($"history {who}");
            Assert.Contains("s3:1 is watching News (239.1.1.1)", listed);
            Assert.DoesNotContain("239.2.0.7", listed);
        }

        var link = await EventsAsync(controller, "s3-s2");
        Assert.Equal(["started", "link_up", "stopped", "started"], link.Select(one => one.Kind));
        var wait = (await EventsAsync(controller, "239.2.0.0/16")).Single(one => one.Kind == "viewer_waiting");
        Assert.True(wait.Unended);
        var later =
            await controller.CommandAsync($"history s2:1 --since {wait.Time.ToDateTime().AddMicroseconds(5):O}");
        Assert.Contains("s2:1 waits for", later);
        Assert.DoesNotContain("s2:1 waits for", await controller.CommandAsync("history s2:1 --since now"));
        Assert.Equal((link[2].Time - wait.Time).ToTimeSpan().TotalSeconds, wait.LastedSeconds, 0.001);
        Assert.Equal("no_sender", (await WhyAsync("s2:1", "239.2.0.7", wait.Time.ToDateTime())).Code);
        Assert.Equal("no_report", (await WhyAsync("s2:1", "News", wait.Time.ToDateTime())).Code);
        Assert.Equal("no_report", (await WhyAsync(viewer.Host, "News", DateTime.UtcNow)).Code);
        Assert.Equal("unknown", (await WhyAsync(viewer.Host, "News", DateTime.UtcNow.AddHours(-1))).Code);
        Assert.Contains("it reaches back to", (await WhyAsync("s3:1", "News", DateTime.UtcNow.AddDays(-8))).Text);

        async Task<V1.Explanation> WhyAsync(string host, string group, DateTime at) =>
            await controller.Api.WhyAsync(new() { Host = host, Group = group, At = $"{at:O}" });
    }

    [Fact]
    public async Task A_port_has_the_faults_that_it_joined_before_or_during_and_no_others()
    {
        await using var controller = await TestController.StartAsync(Lineup);
        await EventsAsync(controller);
        var journal = controller.Host.Service<Journal>();
        (EventKind, uint)[] story =
        [
            (EventKind.ViewerAdmitted, 1), (EventKind.ViewerAdmitted, 2), (EventKind.ViewerLeft, 2),
            (EventKind.OffAir, 9), (EventKind.ViewerAdmitted, 3), (EventKind.OnAir, 9), (EventKind.ViewerAdmitted, 4),
        ];
        foreach (var (kind, port) in story)
        {
            journal.OnEvent(new(kind, "s1", null) { Port = new(port), Group = IpAddress.Parse("239.1.1.1") });
        }

        foreach (var port in Enumerable.Range(1, 4))
        {
            var events = await EventsAsync(controller, $"s1:{port}");
            Assert.Equal(port is 1 or 3, events.Exists(one => one.Kind == "off_air"));
        }
    }

    [Fact]
    public async Task Channels_whose_names_differ_by_a_hyphen_keep_their_own_events()
    {
        await using var controller = await TestController.StartAsync();
        await controller.CommandAsync("channel set 239.1.1.1 --name News1");
        await controller.CommandAsync("channel set 239.1.1.2 --name News-1");

        var listed = await controller.CommandAsync("history news-1");

        Assert.Contains("News-1 (239.1.1.2) was added", listed);
        Assert.DoesNotContain("239.1.1.1", listed);
    }

    [Theory]
    [InlineData("history nobody", "No host, port, channel, link or switch is called 'nobody'")]
    [InlineData("history --since noon", "--since: 'noon' is not a time")]
    [InlineData("history --since 1h --until 2h", "until: is before since")]
    [InlineData("why 10.9.9.9 News --at 1s", "No viewer or port is called '10.9.9.9'")]
    [InlineData("why s1:1 News --at 2999-01-01", "at: it is not yet 2999-01-01")]
    public async Task A_wrong_question_is_refused_with_its_cause(string line, string cause)
    {
        await using var controller = await TestController.StartAsync(Lineup);

        var (code, _, error) = await controller.TryAsync(line);

        Assert.Equal(2, code);
        Assert.Contains(cause, error);
    }

    [Fact]
    public async Task In_a_storm_it_counts_what_it_drops_keeps_the_networks_events_and_pages_each_row_once()
    {
        const int Joins = 100_000;
        await using var controller = await TestController.StartAsync();
        await EventsAsync(controller);
        var journal = controller.Host.Service<Journal>();
        journal.Record(EventKind.LinkDown, "the one failure");
        for (uint port = 0; port < Joins; port++)
        {
            journal.OnEvent(new EngineEvent(EventKind.ViewerAdmitted, "s1", null) { Port = new(port) });
        }

        var all = await EventsAsync(controller);

        var kept = all.FindAll(one => one.Kind == "viewer_admitted");
        Assert.InRange(kept.Count, Journal.Capacity, Joins - 1);
        Assert.Equal(kept.Select(one => one.Port).Distinct().Order(), kept.Select(one => one.Port));
        Assert.Equal(Joins - kept.Count, all.Sum(one => one.Missed));
        Assert.Equal(Joins - kept.Count, await controller.MetricAsync("espalier_history_dropped_events_total"));
        Assert.Contains(all, one => one.Text == "the one failure");
        var (_, latest, note) = await controller.TryAsync("history");
        Assert.Equal(101, latest.TrimEnd().Split('\n').Length);
        Assert.Contains($"s1:{kept[^1].Port} ", latest);
        Assert.Contains("--since lists earlier ones", note);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(4096)]
    public async Task A_damaged_file_is_set_aside_and_a_new_one_begins(int from)
    {
        await using var controller = await TestController.StartAsync();
        await controller.CommandAsync("history");
        await controller.StopAsync();
        var path = controller.Folder.PathOf("state/history.db");
        var bytes = await File.ReadAllBytesAsync(path);
        bytes.AsSpan(from).Fill(0xA5);
        await File.WriteAllBytesAsync(path, bytes);

        await controller.RestartAsync();
        await Until(() => controller.Log.Contains("is damaged"));
        await controller.CommandAsync("channel set 239.1.1.1 --name News");

        Assert.Contains("News (239.1.1.1) was added by", await controller.CommandAsync("history News"));
        Assert.Equal(bytes, await File.ReadAllBytesAsync($"{path}.damaged"));
    }

    [Fact]
    public async Task A_file_of_a_later_format_is_left_as_it_is()
    {
        await using var controller = await TestController.StartAsync();
        await controller.StopAsync();
        var path = controller.Folder.PathOf("state/history.db");
        using (var file = new HistoryFile(path))
        {
            file.Run("PRAGMA user_version = 2");
        }

        var bytes = await File.ReadAllBytesAsync(path);
        await controller.RestartAsync();

        Assert.Contains("Its format is 2, and this release reads 1", (await controller.TryAsync("history")).Error);
        Assert.Equal(bytes, await File.ReadAllBytesAsync(path));
    }

    [Fact]
    public async Task A_second_controller_in_the_same_folder_runs_and_leaves_the_history_alone()
    {
        await using var first = await TestController.StartAsync();
        await first.CommandAsync("history");
        await using var second =
            await TestController.StartAsync(adjust: options => options with { State = first.Folder.PathOf("state") });

        Assert.Contains("cannot be kept", (await second.TryAsync("history")).Error);
        Assert.Equal("leader", (await second.StatusAsync()).Role);
        Assert.Single(await EventsAsync(first), one => one.Kind == "started");
    }

    [Fact]
    public async Task Keeping_none_deletes_the_file()
    {
        await using var controller = await TestController.StartAsync();
        await controller.CommandAsync("history");
        var path = controller.Folder.PathOf("state/history.db");
        Assert.True(File.Exists(path));

        controller.Configure("history: { keep: 0s }");

        await Until(() => !File.Exists(path));
        Assert.Contains("`history.keep` is 0s", (await controller.TryAsync("history")).Error);
    }

    private static async Task<List<V1.Event>> EventsAsync(TestController controller, string who = "")
    {
        var (all, token) = (new List<V1.Event>(), "");
        do
        {
            var page = await controller.Api.ListHistoryAsync(new() { Who = who, PageSize = 5000, PageToken = token });
            all.AddRange(page.Events);
            token = page.NextPageToken;
        }
        while (token != "");
        return all;
    }
}
