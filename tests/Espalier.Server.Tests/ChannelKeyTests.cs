using Espalier.Settings;

namespace Espalier.Server.Tests;

public sealed class ChannelKeyTests
{
    private const string News = "channels: [{ name: News, group: 239.1.1.1, rate: 6M, burst: 2s, packet_size: 188 }]";

    [Fact]
    public async Task Every_key_of_a_channel_has_a_flag_and_a_field_in_the_api()
    {
        var help = (await TestController.EspalierAsync("channel", "set", "--help")).Output;
        var keys = typeof(ChannelSetting).GetProperties().Where(property => property.CanWrite)
            .Select(property => Values.KeyOf(property.Name)).Except(["group"]);

        Assert.All(keys, key =>
        {
            Assert.Contains($"--{key.Replace('_', '-')} ", help);
            Assert.Contains(
                V1.LineupEntry.Descriptor.Fields.InDeclarationOrder(),
                field => field.Name.StartsWith(key, StringComparison.Ordinal));
        });
    }

    [Fact]
    public async Task A_burst_and_a_packet_size_stay_until_they_are_changed_or_reset()
    {
        await using var controller = await TestController.StartAsync(News);

        Assert.Equal(
            "Set News (239.1.1.1): 6 Mbit/s, bursts of 500 ms, packets of 188 bytes, priority 0.\n",
            await controller.CommandAsync("channel set News --burst 0.5s"));
        await controller.CommandAsync("channel set News --packet-size 1316");
        await controller.RestartAsync();
        Assert.Matches("News +6 Mbit/s +500 ms +1316 B ", await controller.CommandAsync("channels"));

        await controller.CommandAsync("channel set News --burst default --packet-size auto");
        await controller.RestartAsync();
        Assert.Matches(@"News +6 Mbit/s +1\.25 s +auto ", await controller.CommandAsync("channels"));
    }

    [Fact]
    public async Task An_entry_without_the_newer_keys_is_stored_as_the_first_release_can_read_it()
    {
        await using var controller = await TestController.StartAsync();

        await controller.CommandAsync("channel set 239.1.1.1 --rate 6M");

        var stored = Assert.Single(await controller.Host.Service<IStore>().LoadAsync()).Value;
        Assert.DoesNotMatch("burst|packet_size", stored);
    }

    [Theory]
    [InlineData("--burst 0s", "--burst: '0s' must be between 1ms and 10s")]
    [InlineData("--packet-size 7", "--packet-size: '7' must be between 16 and 9000 bytes")]
    public async Task The_command_refuses_a_value_out_of_range(string flag, string message)
    {
        await using var controller = await TestController.StartAsync(News);

        var (code, _, error) = await controller.TryAsync($"channel set News {flag}");

        Assert.Equal(2, code);
        Assert.Contains(message, error);
    }

    [Theory]
    [InlineData("""{"burst_ms": 0.5}""", "burst_ms: is in milliseconds, and must be between 1ms and 10s")]
    [InlineData("""{"burst_ms": 1e300}""", "burst_ms")]
    [InlineData("""{"burst_ms": "NaN"}""", "burst_ms")]
    [InlineData("""{"packet_size": -1}""", "packet_size: must be between 16 and 9000 bytes")]
    public async Task The_api_refuses_a_value_out_of_range(string json, string message)
    {
        await using var controller = await TestController.StartAsync(News);
        using var body = new StringContent(json, null, "application/json");

        using var answer = await controller.Http.PutAsync("/v1/channels/239.1.1.1", body);

        Assert.Equal(System.Net.HttpStatusCode.BadRequest, answer.StatusCode);
        Assert.Contains(message, await answer.Content.ReadAsStringAsync());
    }
}
