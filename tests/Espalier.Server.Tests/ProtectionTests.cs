using System.Text.Json;

namespace Espalier.Server.Tests;

public sealed class ProtectionTests
{
    private const string LineUp = """
        channels:
          - { name: Red, group: 239.1.1.1, rate: 6M, protect: true }
          - { name: Blue, group: 239.1.1.2, rate: 6M }
        """;

    [Fact]
    public async Task Commands_metrics_and_the_map_show_detours_and_what_they_hold()
    {
        await using var controller = await TestController.StartAsync(LineUp);
        await using var network = await WatchAsync(controller, "1-2 2-3 1-3 2-4");
        network.Join(4, "239.1.1.1");
        await controller.UntilViewersAsync(3);

        Assert.Matches(
            "(?s)on port 1: [^\n,]*\n.*on port 1: [^\n]*, unprotected\nDetour round s1 → s2: s1 → s3 → s2",
            await controller.CommandAsync("tree Red"));
        Assert.Matches("DETOURS(?s).*\ns1:3 +s3:3 +up +6.6 Mbit/s +6.6 Mbit/s", await controller.CommandAsync("links"));
        Assert.Contains("detours, 1 unprotected", await controller.CommandAsync("channels"));
        Assert.Contains(
            "there is no way round the link from s2:4 to s4", await controller.CommandAsync("why s4:1 Red"));
        Assert.Equal(
            825_000, await controller.MetricAsync("espalier_link_backup_bytes_per_second{from=\"s1\",to=\"s3\""));
        Assert.Equal(1, await controller.MetricAsync("espalier_channel_unprotected_viewers{channel=\"Red\"}"));

        using var parts = JsonDocument.Parse(await controller.Http.GetStringAsync("/map/parts?channel=Red"));
        var picture = parts.RootElement.GetProperty("picture").GetString();
        Assert.Contains($"stroke=\"{Palette.Purple}\"", picture);
        Assert.Matches("<title>s1:3 → s3: [^<]*6.6 Mbit/s of that for detours", picture);
    }

    [Fact]
    public async Task Impact_names_who_keeps_the_picture_ranks_the_links_and_changes_nothing()
    {
        await using var controller = await TestController.StartAsync(LineUp);
        await using var network = await WatchAsync(controller, "1-2 2-3 1-3 2-4");
        network.Join(4, "239.1.1.2");
        await controller.UntilViewersAsync(3);
        var before = await controller.CommandAsync("tree 239.1.1.0/24");

        Assert.Matches(
            "0 would lose the picture, 2 would be rerouted, 1 would keep it"
            + "(?s).*Red \\(239.1.1.1\\) +s2:1 +keeps it, by a detour",
            await controller.CommandAsync("impact s2-s1"));
        Assert.Contains("3 would lose the picture", await controller.CommandAsync("impact s2"));
        Assert.Matches(
            "LINK +LOSE +REROUTED +KEEP\n[^\n]*s4:2[^\n]* 1 +0 +0\n", await controller.CommandAsync("impact"));
        Assert.Contains("\"fate\":\"detour\"", await controller.Http.GetStringAsync("/v1/impact/s1-eth2"));
        Assert.Contains("\"links\"", await controller.Http.GetStringAsync("/v1/impact"));
        Assert.Equal(before, await controller.CommandAsync("tree 239.1.1.0/24"));
    }

    [Fact]
    public async Task A_pair_and_a_protected_reservation_are_set_while_running_and_outlive_a_restart()
    {
        await using var controller = await TestController.StartAsync(LineUp);
        await using var network = await WatchAsync(controller, "1-2 2-3 1-3");

        Assert.Contains("protected, apart from red",
            await controller.CommandAsync("channel set Blue --protect yes --diverse-from red"));
        await Until(async () => (await controller.CommandAsync("why s2:1 Blue")).Contains("shares no link with Red"));
        Assert.Matches("(behind|ahead of) Red", await controller.CommandAsync("tree Blue"));
        Assert.Contains(
            "Detour round s3 → s1", await controller.CommandAsync("reserve 10.0.0.3 10.0.0.1 --rate 1M --protect"));

        await controller.RestartAsync();

        Assert.Contains("detours, apart from red", await controller.CommandAsync("channels"));
        Assert.True((await controller.Api.ListReservationsAsync(new())).Reservations.Single().Request.Protect);
    }

    [Theory]
    [InlineData("channel set Blue --diverse-from Green", "'Green', which is no channel's name or group")]
    [InlineData("channel set Blue --diverse-from Blue", "which is itself")]
    [InlineData("channel set 239.2.0.0/16 --diverse-from Red", "are not the same number of groups")]
    [InlineData("channel set Blue --protect maybe", "'maybe' is neither true nor false")]
    [InlineData("impact s1:1", "No switch, and no working link between switches, is called 's1:1'")]
    [InlineData("impact s1-s2", "give one of the ports")]
    public async Task A_wrong_request_says_what_is_wrong(string command, string message)
    {
        await using var controller = await TestController.StartAsync(LineUp);
        await using var network = new TestNetwork("1-2 1-2");
        await network.ServeAsync(controller);

        var (code, _, error) = await controller.TryAsync(command);

        Assert.Equal(2, code);
        Assert.Contains(message, error);
    }

    private static async Task<TestNetwork> WatchAsync(TestController controller, string links)
    {
        var network = new TestNetwork(links);
        await network.ServeAsync(controller);
        foreach (var group in (string[])["239.1.1.1", "239.1.1.2"])
        {
            network.Send(1, group);
            network.Join(2, group);
        }

        await controller.UntilViewersAsync(2);
        return network;
    }
}
