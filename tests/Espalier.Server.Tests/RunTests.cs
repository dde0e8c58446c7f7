using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Espalier.Server.Tests;

public sealed class RunTests
{
    private const string News = "239.1.1.1";
    private const string Sport = "239.1.1.2";

    private static readonly string[] AnyPorts = ["--openflow", ":0", "--http", ":0", "--grpc", ":0"];

    [Fact]
    public async Task The_program_reloads_on_sighup_streams_to_watch_and_ends_cleanly_on_sigterm()
    {
        using var folder = new ScratchFolder();
        using var run = new ChildProcess(
            ChildProcess.Espalier,
            ["run", "--config", folder.Write("a.yaml", ""), "--state", folder.PathOf("state"), .. AnyPorts]);
        await Until(() => run.Output.Contains("listens"));
        using var watch = new ChildProcess(
            ChildProcess.Espalier,
            ["watch", "--json", "--grpc", Regex.Match(run.Output, "gRPC on (.*?),").Groups[1].Value]);
        await Until(() => watch.Output.Contains("watching"));

        await run.SignalAsync("HUP");
        await Until(() => watch.Output.Contains("read again"));
        await watch.SignalAsync("TERM");
        Assert.Equal(0, await watch.ExitAsync());
        await run.SignalAsync("TERM");

        Assert.Equal(0, await run.ExitAsync());
        Assert.Equal(
            ["watching", "configuration"],
            watch.Output.Split('\n').Select(line => (string?)JsonNode.Parse(line)!["kind"]));
        Assert.All(run.Output.Split('\n'), line => Assert.Matches(@"^[\d-]+ [\d:.]+ info  \w", line));
        Assert.EndsWith("streams go on", run.Output);
    }

    [Fact]
    public async Task A_port_in_use_and_a_wrong_file_each_get_one_line()
    {
        await using var first = await TestController.StartAsync();

        var taken = await TestController.EspalierAsync(
            ["run", .. AnyPorts[..4], "--grpc", $"{first.Host.Listeners.Grpc}"]);
        var wrong = await TestController.EspalierAsync(
            ["run", "--config", first.Folder.Write("b.yaml", "chanels: []"), .. AnyPorts]);

        Assert.Equal((1, 2), (taken.Code, wrong.Code));
        Assert.Matches("^error: Cannot listen on .*in use.*--grpc.*\n$", taken.Error);
        Assert.Matches("^error: .*b.yaml:1: .*'channels'\n$", wrong.Error);
    }

    [Fact]
    public async Task Stopping_leaves_the_switches_tables_as_they_are()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        network.Send(1, News);
        network.Join(2, News);
        await Until(() => network.Delivers(1, News, 2));

        await controller.StopAsync();
        await Until(() => network.Connected == 0);

        Assert.True(network.Delivers(1, News, 2));
    }

    [Fact]
    public async Task After_the_engine_fails_a_fresh_one_takes_over_the_trees()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2 2-3");
        await network.ServeAsync(controller);
        network.Send(1, News);
        network.Join(2, News);
        await Until(() => network.Delivers(1, News, 2));

        controller.Host.Service<EngineLoop>().Inbox.Post(() => throw new InvalidOperationException("A bug"));
        await Until(() => network.Connected == 0);
        Assert.True(network.Delivers(1, News, 2));
        await network.ServeAsync(controller);
        network.Join(3, News);

        await controller.UntilViewersAsync(2);
        Assert.Equal(1, await controller.MetricAsync("espalier_engine_failures_total"));
        Assert.Contains("A bug", controller.TakeError());
    }

    [Fact]
    public async Task An_edit_is_applied_and_a_wrong_one_is_rejected_whole()
    {
        await using var controller = await TestController.StartAsync($"channels: [{{group: {News}}}]");
        await controller.CommandAsync("channel set 239.5.5.5");

        controller.Configure($"channels: [{{group: {Sport}}}]");
        await Until(async () => await controller.ChannelsAsync() is [Sport, "239.5.5.5"]);

        controller.Configure($"channels: [{{group: {News}}}, {{group: 239.3.3.3, rate: 6}}]");
        await Until(() => controller.Log.Contains("espalier.yaml:1: rate"));
        Assert.Equal([Sport, "239.5.5.5"], await controller.ChannelsAsync());
        Assert.Contains("was rejected", await controller.CommandAsync("status"));
        Assert.Equal(0, await controller.MetricAsync("espalier_configuration_valid"));

        controller.Configure("{}");
        await Until(async () => await controller.MetricAsync("espalier_configuration_valid") == 1);
        Assert.Equal(["239.5.5.5"], await controller.ChannelsAsync());
    }

    [Fact]
    public async Task A_file_that_is_emptied_is_rejected_and_the_line_up_stays()
    {
        await using var controller = await TestController.StartAsync($"channels: [{{group: {News}}}]");

        controller.Configure("");
        await Until(async () => await controller.MetricAsync("espalier_configuration_valid") == 0);
        await Until(() => controller.Log.Contains("write {} in it"));
        Assert.Equal([News], await controller.ChannelsAsync());

        controller.Configure("{}");
        await Until(async () => await controller.ChannelsAsync() is []);
    }

    [Fact]
    public async Task A_playlist_is_watched_too_even_if_it_comes_after_the_edit_that_names_it()
    {
        await using var controller = await TestController.StartAsync();
        controller.Configure("playlists: [lineup.m3u]");
        await Until(() => controller.Log.Contains("rejected"));

        controller.Folder.Write("lineup.m3u", $"#EXTM3U\n#EXTINF:-1,News\nudp://@{News}:1234\n");
        await Until(async () => await controller.ChannelsAsync() is [News]);

        controller.Folder.Write("lineup.m3u", $"#EXTM3U\n#EXTINF:-1,Sport\nudp://@{Sport}:1234\n");
        await Until(async () => await controller.ChannelsAsync() is [Sport]);
    }

    [Fact]
    public async Task An_edit_that_leaves_no_room_stops_the_lower_priority_and_does_not_touch_the_higher()
    {
        const string Channels = $"channels: [{{group: {News}, rate: 6M, priority: 2}}, {{group: {Sport}, rate: 6M}}]";
        await using var controller = await TestController.StartAsync(Channels);
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        foreach (var group in new[] { Sport, News })
        {
            network.Send(1, group);
            network.Join(2, group);
            await Until(() => network.Delivers(1, group, 2));
        }

        var interrupted = false;
        void Look(TableChange change) => interrupted |= !network.Delivers(1, News, 2);
        network.Do(() => network.Switch(1).Changed = network.Switch(2).Changed = Look);
        controller.Configure($"{Channels}\nlinks: [{{between: [s1, s2], capacity: 10M}}]");

        await Until(() => !network.Delivers(1, Sport, 2));
        await Until(() => controller.Log.Contains($"s2:1 waits for {Sport}"));
        Assert.False(interrupted);
    }
}
