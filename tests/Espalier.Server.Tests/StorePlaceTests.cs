namespace Espalier.Server.Tests;

/// <summary>A start finds what was stored, or refuses and says why.</summary>
public sealed class StorePlaceTests : IDisposable
{
    private readonly ScratchFolder folder = new();
    private readonly string grpc = $"127.0.0.1:{ChildProcess.FreePort()}";

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task A_start_in_another_folder_finds_the_store_and_only_its_user_can_read_it()
    {
        await RunAsync("a", [], "channel set 239.1.1.1 --name News");
        var (log, listed) = await RunAsync("b", [], "channels");

        Assert.Contains("News", listed);
        Assert.Contains($"The store is in {folder.PathOf("a/.espalier")}", log);
        Assert.Equal("700", await ChildProcess.RunAsync("stat", "--format=%a", folder.PathOf("a/.espalier")));
        Assert.DoesNotContain("News", (await RunAsync("b", ["--state", "new"], "channels")).Output);
    }

    [Fact]
    public async Task A_store_moves_into_an_empty_etcd_and_is_never_left_behind_in_silence()
    {
        var (url, peer) =
            ($"http://127.0.0.1:{ChildProcess.FreePort()}", $"http://127.0.0.1:{ChildProcess.FreePort()}");
        using var etcd = EtcdProcess.Start(folder.PathOf("etcd"), url, peer);
        await RunAsync("a", [], "channel set 239.1.1.1 --name News");
        Assert.Contains("News", (await RunAsync("a", ["--etcd", url], "channels")).Output);

        using (var without = Start("a", []))
        {
            Assert.Equal(2, await without.ExitAsync());
            Assert.Contains($"kept its store in etcd, at {url}", without.Output);
        }

        await RunAsync("a", ["--state", ".espalier"], "channel set 239.1.1.2");
        using var both = Start("a", ["--etcd", url]);
        Assert.Equal(1, await both.ExitAsync());
        Assert.Contains("has entries that etcd lacks", both.Output);
    }

    private ChildProcess Start(string from, string[] options) => new("env", [
        $"--chdir={Directory.CreateDirectory(folder.PathOf(from))}",
        $"XDG_STATE_HOME={folder.PathOf("home")}",
        ChildProcess.Espalier, "run", "--openflow", ":0", "--http", ":0", "--grpc", grpc, .. options,
    ]);

    private async Task<(string Log, string Output)> RunAsync(string from, string[] options, string command)
    {
        using var run = Start(from, options);
        await Until(() => run.Output.Contains("listens"));
        var output = "";
        await Until(async () =>
        {
            (var code, output, _) = await TestController.EspalierAsync([.. command.Split(' '), "--grpc", grpc]);
            return code == 0;
        });
        await run.SignalAsync("TERM");
        Assert.Equal(0, await run.ExitAsync());
        return (run.Output, output);
    }
}
