using System.Net;
using System.Text.Json.Nodes;

namespace Espalier.Server.Tests;

/// <summary>Has the program write every kind of entry to both stores. It compiles in commit cc06930.</summary>
public sealed class StoreRecorder
{
    private static readonly string Fixtures = Environment.GetEnvironmentVariable("FIXTURES")!;

    private static readonly string[] Changes =
    [
        "channel set 239.1.1.1 --name News --rate 6M",
        "channel set 239.2.0.0/16",
        "channel set 232.1.1.1 --source 10.0.0.1 --name 新闻 --rate 1.5M --max-delay 30500us --priority -2 "
            + "--algorithm cfqmrp --viewers 10.0.0.0/24,10.1.1.1",
        "channel set 239.9.9.9",
        "channel remove 239.9.9.9",
        "join s2:1 News",
        "join s3:1 239.2.0.7 --source 10.0.0.1",
        "reserve 10.0.0.1 10.0.0.2 --rate 1M --id plain",
        "reserve 10.0.0.3 10.0.0.1 --rate 2.5M --id studio/1 --max-delay 900ms --protocol udp --port 5000 "
            + "--algorithm dra",
    ];

    [Fact]
    public async Task Sqlite()
    {
        using var folder = new ScratchFolder();
        await ChangeAsync("--state", folder.PathOf(""));
        File.Copy(folder.PathOf("state.db"), $"{Fixtures}/state.db", overwrite: true);
    }

    [Fact]
    public async Task Etcd()
    {
        using var folder = new ScratchFolder();
        var (url, peer) = ($"http://127.0.0.1:{Tool.FreePort()}", $"http://127.0.0.1:{Tool.FreePort()}");
        using var etcd = new Tool(
            "etcd",
            $"--data-dir={folder.PathOf("data")}",
            $"--listen-client-urls={url}",
            $"--advertise-client-urls={url}",
            $"--listen-peer-urls={peer}",
            $"--initial-advertise-peer-urls={peer}",
            $"--initial-cluster=default={peer}");
        await ChangeAsync("--etcd", url);

        // A range from a zero byte to a zero byte is every key.
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        var answer = await http.PostAsync(
            $"{url}/v3/kv/range", new StringContent("""{"key": "AA==", "range_end": "AA=="}"""));
        var dump = JsonNode.Parse(await answer.Content.ReadAsStringAsync())!["kvs"]!.AsArray()
            .Select(entry => $"{Text(entry!["key"]!)}\t{Text(entry!["value"]!)}");
        await File.WriteAllLinesAsync($"{Fixtures}/etcd.tsv", dump);

        static string Text(JsonNode node) => System.Text.Encoding.UTF8.GetString(Convert.FromBase64String($"{node}"));
    }

    private static async Task ChangeAsync(params string[] store)
    {
        var (openFlow, grpc) = (Tool.FreePort(), $"127.0.0.1:{Tool.FreePort()}");
        using var run = new Tool(
            Tool.Espalier, ["run", "--openflow", $":{openFlow}", "--http", ":0", "--grpc", grpc, .. store]);
        await Until(() => run.Output.Contains("listens"));
        await using var network = new Wired("1-2 2-3");
        await network.ConnectAsync(new IPEndPoint(IPAddress.Loopback, openFlow));
        foreach (var change in Changes)
        {
            // Joins and reservations fail until the controller has discovered the network.
            string[] words = [.. change.Split(' '), "--grpc", grpc];
            await Until(async () => (await Running.EspalierAsync(words)).Code == 0, change);
        }

        await run.SignalAsync("TERM");
        Assert.Equal(0, await run.ExitAsync());
    }
}
