namespace Espalier.Server.Tests;

public sealed class Ipv6Tests
{
    [Fact]
    public async Task Every_spelling_of_a_group_is_one_entry_in_commands_routes_and_the_store()
    {
        await using var controller = await TestController.StartAsync();
        using var body = new StringContent("""{"priority": 3}""", null, "application/json");
        await controller.CommandAsync("channel set FF15:0::A --name Film");
        await controller.CommandAsync("channel set [ff15::000a] --rate 8M");
        await controller.CommandAsync("channel set ff3e::/96 --source 2001:DB8::1");
        using var changed = await controller.Http.PutAsync("/v1/channels/ff15:0:0:0:0:0:0:a", body);
        using var removed = await controller.Http.DeleteAsync("/v1/channels/FF3E:0::/96?source=2001:db8:0::1");

        await controller.RestartAsync();

        var entry = Assert.Single((await controller.Api.ListChannelsAsync(new())).Channels).Entry;
        Assert.Equal(("ff15::a", "Film", 8e6, 3), (entry.Group, entry.Name, entry.RateBps, entry.Priority));
        Assert.Equal("change/ff15::a/", Assert.Single(await controller.Host.Service<IStore>().LoadAsync()).Key);
        Assert.Contains("Film", await controller.Http.GetStringAsync("/map/parts?find=FF15:0::A"));
    }

    [Theory]
    [InlineData("channel set ff15::1 --source 10.0.0.1", "source: 10.0.0.1 is IPv4, and cannot send to ff15::1")]
    [InlineData("join s1:1 239.1.1.1 --source fd00::1", "source: fd00::1 is IPv6")]
    [InlineData("reserve fd00::1 10.0.0.2 --rate 1M", "source: fd00::1 is IPv6")]
    [InlineData("tree ff15::1::2", "'ff15::1::2' is not an IPv6 address")]
    [InlineData("tree ff02::1", "ff02::1 is link-local")]
    public async Task A_command_that_mixes_the_families_or_misspells_one_is_refused(string command, string message)
    {
        await using var controller = await TestController.StartAsync();

        var (code, _, error) = await controller.TryAsync(command);

        Assert.Equal(2, code);
        Assert.Contains(message, error);
    }

    [Fact]
    public async Task Pages_of_one_give_the_viewers_of_both_families_once_each_and_in_order()
    {
        string[] groups = ["239.1.1.2", "239.1.1.10", "ff15::2", "ff15::a", "ff15::10", "ff15::1:0", "ff1e::1"];
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        foreach (var group in groups)
        {
            await controller.CommandAsync($"join s2:1 {group}");
        }

        await controller.UntilViewersAsync(0, groups.Length);
        var (listed, request) = (new List<string>(), new V1.ListViewersRequest { PageSize = 1 });
        do
        {
            var page = await controller.Api.ListViewersAsync(request);
            listed.AddRange(page.Viewers.Select(viewer => viewer.Group));
            request.PageToken = page.NextPageToken;
        }
        while (request.PageToken != "");

        Assert.Equal(groups, listed);
        Assert.Equal(4, (await controller.Api.ListViewersAsync(new() { Group = "ff15::/16" })).Viewers.Count);
        Assert.Contains("for ff1e::1", await controller.Http.GetStringAsync("/map/parts"));
    }
}
