using System.Text.Json.Nodes;

namespace Espalier.Server.Tests;

public sealed class RouterTests
{
    [Fact]
    public async Task The_commands_the_metrics_and_the_map_show_a_router_port_and_what_was_asked_of_it()
    {
        await using var controller = await TestController.StartAsync("""
            routers: [{ at: "s1:1" }]
            channels: [{ name: News, group: 239.1.1.1, rate: 6M }, { name: Sport, group: 239.1.1.2, rate: 6M }]
            """);
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        network.Join(2, "239.1.1.1");
        network.Join(2, "239.1.1.2");
        network.Send(1, "239.1.1.1");
        await Until(async () => await controller.StatusAsync() is { RouterRequests: 2, RouterRequestsArriving: 1 });

        Assert.Contains("Router ports  1, asked for 2 groups, 1 arriving", await controller.CommandAsync("status"));
        Assert.Matches(@"s1:1 +\S+ +configured +- +IGMPv3 +2 +1\n", await controller.CommandAsync("routers"));
        Assert.Equal(
            """
            GROUP      PORT  SOURCES  STATE
            239.1.1.1  s1:1  any      arriving
            239.1.1.2  s1:1  any      not arriving

            """,
            await controller.CommandAsync("routers --requests"));
        Assert.DoesNotContain("239.1.1.1", await controller.CommandAsync("routers Sport"));

        var metrics = await controller.Http.GetStringAsync("/metrics");
        Assert.Contains("""espalier_router_ports{switch="s1"} 1""", metrics);
        Assert.Contains("""espalier_router_ports{switch="s2"} 0""", metrics);
        Assert.Contains("""espalier_router_requested_groups{switch="s1",port="1"} 2""", metrics);
        Assert.Contains("""espalier_router_arriving_groups{switch="s1",port="1"} 1""", metrics);

        var map = JsonNode.Parse(await controller.Http.GetStringAsync("/map/parts?channel=Sport"))!;
        Assert.Contains("a router on port 1, asked for 2 groups", (string?)map["picture"]);
        Assert.Contains("<b>1</b> asked for</span><span><b>0</b> arriving", (string?)map["found"]);
    }

    [Fact]
    public async Task Pages_give_each_request_of_each_router_port_once_and_in_the_order_of_the_groups()
    {
        await using var controller = await TestController.StartAsync("routers: [{ at: 's1:1' }, { at: 's3:1' }]");
        await using var network = new TestNetwork("1-2 2-3");
        await network.ServeAsync(controller);
        var groups = Enumerable.Range(1, 120).Select(number => $"239.1.1.{number}").ToList();
        groups.ForEach(group => network.Join(2, group));
        await Until(async () => (await controller.StatusAsync()).RouterRequests == 240);

        var (listed, token) = (new List<string>(), "");
        do
        {
            var page = JsonNode.Parse(
                await controller.Http.GetStringAsync($"/v1/routers/requests?page_size=7&page_token={token}"))!;
            listed.AddRange(page["requests"]!.AsArray().Select(one => $"{one!["group"]} {one["switch"]}"));
            token = (string?)page["next_page_token"];
        }
        while (token != "");

        Assert.Equal(groups.SelectMany(group => new[] { $"{group} s1", $"{group} s3" }), listed);
        var first = await controller.Api.ListRoutersAsync(new() { PageSize = 1 });
        var second = await controller.Api.ListRoutersAsync(new() { PageToken = first.NextPageToken });
        Assert.Equal(
            ["s1 120", "s3 120"], first.Routers.Concat(second.Routers).Select(r => $"{r.Switch} {r.Requests}"));
    }

    [Fact]
    public async Task A_network_without_routers_says_so()
    {
        await using var controller = await TestController.StartAsync();

        Assert.Equal("No routers.\n", await controller.CommandAsync("routers"));
        Assert.Contains("Router ports  0\n", await controller.CommandAsync("status"));
    }
}
