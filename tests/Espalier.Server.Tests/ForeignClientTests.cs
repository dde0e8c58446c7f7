using System.Text.Json.Nodes;

namespace Espalier.Server.Tests;

public sealed class ForeignClientTests
{
    [Fact]
    public async Task Python_finds_the_api_by_reflection_and_drives_it()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        network.Send(1, "239.1.1.1");

        var client = TestData.InRepository("tests/Espalier.Server.Tests/client.py");
        var said = await ChildProcess.RunAsync("/usr/bin/python3", client, $"{controller.Host.Listeners.Grpc}");

        Assert.EndsWith("News ['s2'] 4400000.0\nNOT_FOUND", said);
    }

    [Fact]
    public async Task Curl_drives_the_same_calls_as_json()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        string[] quiet = ["--silent", "--noproxy", "*"];
        var root = $"http://{controller.Host.Listeners.Http}/v1";
        async Task<JsonNode> Curl(int status, string method, string path, string? body = null)
        {
            string[] data = body is null ? [] : ["--header", "Content-Type: application/json", "--data", body];
            var said = await ChildProcess.RunAsync(
                "curl", [.. quiet, "--write-out", "%{http_code}", "-X", method, .. data, root + path]);
            Assert.EndsWith($"{status}", said);
            return JsonNode.Parse(said[..^3])!;
        }

        using var events = new ChildProcess("curl", [.. quiet, "--no-buffer", $"{root}/events"]);
        await Until(() => events.Output.Contains("watching"));
        await Curl(200, "PUT", "/channels/239.2.0.0/16", """{"name": "Many", "rate_bps": 2e6}""");
        await Curl(200, "POST", "/joins", """{"port": "s2:1", "group": "239.2.0.7"}""");
        await Until(() => events.Output.Contains("viewer_waiting"));

        Assert.Equal(2e6, (double)(await Curl(200, "GET", "/channels"))["channels"]![0]!["entry"]!["rate_bps"]!);
        Assert.Equal("no_sender", (string?)(await Curl(200, "GET", "/why/s2:1/239.2.0.7"))["code"]);
        Assert.NotEqual("", (string?)(await Curl(200, "GET", "/links?page_size=1"))["next_page_token"]);
        Assert.Contains("Unknown field: rate", $"{await Curl(400, "PUT", "/channels/239.1.1.1", """{"rate": 2e6}""")}");
        await Curl(400, "PUT", "/channels/239.1.1.1", "{");
        await Curl(400, "PUT", "/channels/239.1.1.1", new string('[', 10_000));
        await Curl(200, "DELETE", "/joins/s2:1/239.2.0.7");
        await Curl(200, "DELETE", "/channels/239.2.0.0/16");
        await Curl(404, "DELETE", "/channels/239.2.0.0/16");
    }
}
