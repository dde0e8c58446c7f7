using System.Net;
using System.Net.Sockets;

namespace Espalier.Server.Tests;

/// <summary>Against a real etcd. The lab tests add real switches, and leaders that are killed or frozen.</summary>
public sealed class StandbyTests : IDisposable
{
    private const string News = "239.1.1.1";

    private readonly ScratchFolder folder = new();
    private readonly string peer = $"http://127.0.0.1:{ChildProcess.FreePort()}";
    private string url = $"http://127.0.0.1:{ChildProcess.FreePort()}";
    private string data = "plain";
    private ChildProcess etcd;

    public StandbyTests() => etcd = StartEtcd();

    public void Dispose()
    {
        etcd.Dispose();
        folder.Dispose();
    }

    [Fact]
    public async Task A_standby_names_the_leader_commands_follow_and_it_takes_over_with_the_store()
    {
        await using var leader = await StartAsync("leader");
        await using var standby = await StartAsync("standby");
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(leader);
        var firstGeneration = network.Switch(1).GenerationId;

        Assert.Contains(
            $"standing by for the leader at {leader.Host.Listeners.Grpc}", await standby.CommandAsync("status"));
        Assert.Equal(HttpStatusCode.ServiceUnavailable, (await standby.Http.GetAsync("/readyz")).StatusCode);
        Assert.Equal("ok\n", await standby.Http.GetStringAsync("/healthz"));
        await Fails(StatusCode.Unavailable, standby.Api.SetChannelAsync(new() { Entry = new() { Group = News } }));
        await standby.CommandAsync($"channel set {News} --rate 2M");
        Assert.Equal([News], await leader.ChannelsAsync());

        await leader.StopAsync();
        Assert.Contains("2 Mbit/s", await standby.CommandAsync("channels"));
        await network.ServeAsync(standby);
        Assert.InRange(firstGeneration, 1UL, network.Switch(1).GenerationId - 1);
        Assert.False(File.Exists(leader.Folder.PathOf("state/state.db")));
    }

    [Fact]
    public async Task A_leader_that_reaches_no_switch_gives_way_to_a_standby_that_does_for_good()
    {
        await using var blind = await StartAsync("leader");
        await using var standby = await StartAsync("standby");
        await using var network = new TestNetwork("1-2");

        await network.ServeAsync(standby);
        network.Send(1, News);
        network.Join(2, News);
        await Until(() => network.Delivers(1, News, 2));

        await Until(async () => (await blind.Http.GetAsync("/readyz")).StatusCode == HttpStatusCode.ServiceUnavailable);
        Assert.Contains("A standby reaches switches that this controller does not", blind.Log);
        await standby.StopAsync();
        await Until(async () => (await blind.StatusAsync()).Role == "leader");
    }

    [Fact]
    public async Task A_deposed_leader_can_write_neither_to_the_store_nor_to_a_switch()
    {
        await using var leader = await StartAsync("leader");
        await using var network = new TestNetwork("1-2");
        using var otherLeader = new EtcdStore(new EtcdOptions(url));
        var generation = leader.Host.Service<EngineLoop>().Leadership.Generation!.Value;

        // A newer leader has reached the switches, and this one does not know yet.
        network.Do(() => network.Switch(1).GenerationId = network.Switch(2).GenerationId = generation + 1);
        await network.ConnectAsync(leader.Host.Listeners.OpenFlow);
        await Until(() => leader.Log.Split("takes no orders").Length == 3);
        Assert.Empty(network.Read(() => network.Switch(1).Tables.Flows.ToList()));

        await otherLeader.CommitAsync([], [
            EtcdStore.Put(otherLeader.Key("election/leader"), "rival"),
            EtcdStore.Put(otherLeader.Key("election/generation"), $"{generation + 1}"),
        ]);
        await Assert.ThrowsAsync<StoreException>(() => leader.Host.Service<IStore>().WriteAsync("key", "value"));
        Assert.Empty(await otherLeader.LoadAsync());
        await Until(async () => (await leader.StatusAsync()).Role == "standby");
    }

    [Fact]
    public async Task Without_etcd_joins_are_still_served_and_changes_fail_until_it_is_back()
    {
        await using var leader = await StartAsync("leader");
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(leader);

        etcd.Dispose();
        try
        {
            await Until(() => leader.Log.Contains("Viewers are still served"));
            network.Send(1, News);
            network.Join(2, News);
            await Until(() => network.Delivers(1, News, 2));
            var change = leader.Api.SetChannelAsync(new() { Entry = new() { Group = News } });
            Assert.Contains("etcd", await Fails(StatusCode.Unavailable, change));
        }
        finally
        {
            etcd = StartEtcd();
        }

        await Until(async () => (await leader.TryAsync($"channel set {News}")).Code == 0);
        Assert.Equal([News], await leader.ChannelsAsync());
        Assert.True(network.Delivers(1, News, 2));
    }

    [Fact]
    public async Task A_leader_outlasts_an_etcd_that_hangs()
    {
        await using var leader = await StartAsync("leader");
        var running = leader.Host.RunAsync(default);

        await etcd.SignalAsync("STOP");
        await Until(() => leader.Log.Contains("Viewers are still served"));
        await etcd.SignalAsync("CONT");

        await Until(async () => (await leader.TryAsync($"channel set {News}")).Code == 0);
        Assert.False(running.IsCompleted);
    }

    [Theory]
    [InlineData("later")]
    [InlineData(null)]
    public async Task A_write_that_a_member_passes_on_late_does_not_undo_the_one_after_it(string? later)
    {
        using var store = new EtcdStore(new EtcdOptions(url));
        store.Fence = EtcdStore.Unchanged(store.Key("election/generation"), seen: null);
        await Until(async () => await Record.ExceptionAsync(store.LoadAsync) is null);
        var write = await store.PrepareWriteAsync("key", "earlier");
        Assert.True((await store.CommitAsync(write)).Succeeded);
        await store.WriteAsync("key", later);

        Assert.False((await store.CommitAsync(write)).Succeeded);

        Assert.Equal(later, (await store.LoadAsync()).GetValueOrDefault("key"));
    }

    [Fact]
    public async Task A_newer_store_in_etcd_is_refused_by_name()
    {
        using var store = new EtcdStore(new EtcdOptions(url) { Prefix = "/other" });
        var newer = EtcdStore.Put(store.Key("store/schema"), "2");
        await Until(async () => await Record.ExceptionAsync(() => store.CommitAsync([], [newer])) is null);
        await using var controller =
            await TestController.StartAsync(adjust: options => options with { Etcd = new(url) { Prefix = "/other" } });

        var failure =
            await Assert.ThrowsAsync<StoreException>(() => controller.Host.RunAsync(default).WaitAsync(TestTimeout));

        Assert.Contains($"/other in etcd at {url} was written by a newer Espalier", failure.Message);
        Assert.Empty(await store.ReadAsync("election"));
    }

    [Fact]
    public async Task Etcd_is_reached_over_mutual_tls_through_whichever_member_answers()
    {
        using var authority = new TestAuthority();
        var server = authority.Issue("etcd");
        using var deadMember = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        deadMember.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        etcd.Dispose();
        data = "secured";
        url = url.Replace("http", "https");
        etcd = StartEtcd(
            $"--cert-file={server.Certificate}",
            $"--key-file={server.Key}",
            $"--trusted-ca-file={authority.File}",
            "--client-cert-auth");
        var cluster = new EtcdOptions($"https://{deadMember.LocalEndPoint},{url}") { Tls = authority.Issue("client") };

        await using var controller =
            await TestController.StartAsync(adjust: options => options with { Etcd = cluster });

        await Until(async () => (await controller.StatusAsync()).Ready);
        await controller.CommandAsync($"channel set {News}");
        Assert.Equal([News], await controller.ChannelsAsync());
    }

    private ChildProcess StartEtcd(params string[] more) => EtcdProcess.Start(folder.PathOf(data), url, peer, more);

    private async Task<TestController> StartAsync(string role)
    {
        var controller = await TestController.StartAsync(adjust: options => options with { Etcd = new(url) });
        await Until(
            async () =>
                await controller.StatusAsync() is var now && now.Role == role && (now.Ready || now.Leader != ""));
        return controller;
    }
}
