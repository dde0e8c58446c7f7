namespace Espalier.Server.Tests;

/// <summary>No edit, by command or in a file, takes a picture away or lets a stranger in.</summary>
public sealed class EditTests
{
    private const string Range =
        "channels: [{ name: Films, group: 239.2.0.0/16, rate: 2M, viewers: [10.0.0.2, 10.0.0.3]#}]";

    [Theory]
    [InlineData("", "")]
    [InlineData(", source: 10.0.0.1, vlan: 100", "")]
    [InlineData(", source: 10.0.0.1, vlan: 100", " --vlan 100")]
    [InlineData(", vlan: 100", " --vlan 7 --source 10.0.0.1")]
    public async Task Only_the_given_fields_lie_over_the_covering_entry_and_its_later_edits(string more, string flags)
    {
        var file = Range.Replace("#", more);
        await using var controller = await TestController.StartAsync(file);
        await controller.CommandAsync($"channel set 239.2.0.5 --priority 5{flags}");
        await controller.CommandAsync($"channel set 239.2.0.5 --max-delay 1s{flags}");
        var source = more == "" ? "" : "10.0.0.1";
        Assert.Equal([(source, 2e6, 5, 1000, "10.0.0.2 10.0.0.3")], await EntriesAsync());

        controller.Configure(file.Replace(", 10.0.0.3", ""));
        await Until(async () => await EntriesAsync() is [(_, _, _, _, "10.0.0.2")]);
        await controller.RestartAsync();
        Assert.Equal([(source, 2e6, 5, 1000, "10.0.0.2")], await EntriesAsync());

        await controller.CommandAsync($"channel remove 239.2.0.5{flags}");
        Assert.Equal(["239.2.0.0/16"], await controller.ChannelsAsync());

        async Task<List<(string, double, int, double, string)>> EntriesAsync() =>
        [
            .. from channel in (await controller.Api.ListChannelsAsync(new())).Channels
               where channel is { Group: "239.2.0.5", Origin: "api" }
               let it = channel.Entry
               select (it.Source, it.RateBps, it.Priority, it.MaxDelayMs, string.Join(' ', it.Viewers)),
        ];
    }

    [Fact]
    public async Task A_change_lies_over_each_VLANs_entry_and_lapses_with_them()
    {
        const string Other = "{ group: 239.1.1.1 }";
        await using var controller = await TestController.StartAsync($$"""
            channels:
              - {{Other}}
              - { group: 239.2.0.0/16, vlan: 1, rate: 1M }
              - { group: 239.2.0.0/24, vlan: 2, rate: 2M }
            """);
        await controller.CommandAsync("channel set 239.2.0.5 --priority 5");
        var changed = (await controller.Api.ListChannelsAsync(new())).Channels.Where(one => one.Entry.Priority == 5);
        Assert.Equal([(1u, 1e6), (2u, 2e6)], changed.Select(one => (one.Entry.Vlan, one.Entry.RateBps)).Order());

        controller.Configure($"channels: [{Other}]");
        await Until(async () => await controller.ChannelsAsync() is ["239.1.1.1"]);
        await controller.CommandAsync("channel remove 239.2.0.5");
    }

    [Fact]
    public async Task A_change_that_names_no_source_opens_no_entry_to_other_senders()
    {
        await using var controller = await TestController.StartAsync();
        await controller.CommandAsync("channel set 232.1.1.1 --source 10.0.0.1 --rate 2M");
        Assert.Contains(
            "from 10.0.0.1: 2 Mbit/s, priority 5", await controller.CommandAsync("channel set 232.1.1.1 --priority 5"));
        Assert.Single(await controller.ChannelsAsync());

        await controller.CommandAsync("channel set 232.1.1.1 --source 10.0.0.2");
        Assert.Contains("give its source", (await controller.TryAsync("channel set 232.1.1.1 --priority 6")).Error);
    }

    [Fact]
    public async Task The_first_entry_stops_no_stream_and_the_last_lets_nobody_in_unless_forced()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        foreach (var group in (string[])["239.1.1.1", "239.1.1.2", "239.255.255.250"])
        {
            network.Send(1, group);
            network.Join(2, group);
        }

        await controller.UntilViewersAsync(2);
        await Until(() => network.Delivers(1, "239.255.255.250", 2));
        var (code, _, error) = await controller.TryAsync("channel set 239.1.1.1 --viewers 10.9.9.9");
        Assert.Equal(2, code);
        Assert.Contains("would stop: 239.1.1.2. If that is meant, give --force.", error);
        Assert.True(network.Delivers(1, "239.1.1.2", 2));

        await controller.CommandAsync("channel set 239.1.1.1 --viewers 10.9.9.9 --force");
        await controller.UntilViewersAsync(0, waiting: 1);
        Assert.True(network.Delivers(1, "239.255.255.250", 2));
        Assert.Contains("let in: 10.0.0.2 to 239.1.1.1", (await controller.TryAsync("channel remove 239.1.1.1")).Error);
        await controller.CommandAsync("channel remove 239.1.1.1 --force");
        await controller.UntilViewersAsync(2);
    }

    [Fact]
    public async Task It_does_not_start_on_an_empty_file_where_it_had_a_line_up()
    {
        await using var controller = await TestController.StartAsync();
        controller.Configure("channels: [{ group: 239.1.1.1 }]");
        await Until(() => controller.Log.Contains("was read again"));

        controller.Configure("");
        Assert.Contains(
            "has been emptied", (await Assert.ThrowsAsync<InputException>(controller.RestartAsync)).Message);
        controller.Configure("{}");
        await controller.RestartAsync();
        Assert.Empty(await controller.ChannelsAsync());
    }

    [Fact]
    public async Task A_file_is_not_read_until_its_writer_has_closed_it()
    {
        const string Half = "channels:\n  - { group: 239.1.1.1 }\n";
        const string Rest = "  - { group: 239.1.1.2 }\n";
        await using var controller = await TestController.StartAsync(Half + Rest);
        await using (var writer = new StreamWriter(
            new FileStream(
                controller.Folder.PathOf("espalier.yaml"), FileMode.Truncate, FileAccess.Write, FileShare.Read)))
        {
            await writer.WriteAsync(Half);
            await writer.FlushAsync();
            await Until(() => controller.Log.Contains("is being written"));
            Assert.Equal(2, (await controller.ChannelsAsync()).Count);
            await writer.WriteAsync(Rest + "  - { group: 239.1.1.3 }\n");
        }

        await Until(async () => (await controller.ChannelsAsync()).Count == 3);
    }

    [Fact]
    public async Task An_empty_rate_cell_is_named_unless_the_playlist_gives_a_rate()
    {
        using var folder = new ScratchFolder();
        folder.Write("list.csv", "name,group,rate\nNews,239.1.1.1,6M\nSport,239.1.1.2,\nRadio,239.1.1.3,0bps\n");
        async Task<string> WarningsAsync(string entry) =>
            (await TestController.EspalierAsync("check", folder.Write("c.yaml", $"playlists: [{entry}]"))).Error;

        Assert.Matches(@"list.csv:3: 'Sport' has no rate", await WarningsAsync("list.csv"));
        Assert.DoesNotContain("Radio", await WarningsAsync("list.csv"));
        Assert.Equal("", await WarningsAsync("{ file: list.csv, rate: 2M }"));
    }
}
