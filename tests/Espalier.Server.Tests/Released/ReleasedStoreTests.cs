namespace Espalier.Server.Tests;

/// <summary>Starts a controller on the stores that each release wrote.</summary>
public sealed class ReleasedStoreTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    public static TheoryData<string> Releases => ["0.1.0", "0.2.0"];

    [Theory]
    [MemberData(nameof(Releases))]
    public async Task Every_entry_of_a_released_sqlite_store_is_in_force_and_can_be_removed(string release)
    {
        File.Copy(PathOf(release, "state.db"), folder.PathOf("state.db"));

        await using var controller =
            await TestController.StartAsync(adjust: options => options with { State = folder.PathOf("") });

        await using var network = new TestNetwork("1-2 2-3");
        await AssertAndRemoveNewerAsync(controller, release);
        await AssertInForceAsync(controller, network);
        await AssertRemovableAsync(controller);
    }

    [Theory]
    [MemberData(nameof(Releases))]
    public async Task Every_entry_of_a_released_etcd_dump_is_in_force_and_can_be_removed(string release)
    {
        var dump = File.ReadLines(PathOf(release, "etcd.tsv")).Select(line => line.Split('\t'))
            .ToDictionary(cells => cells[0], cells => cells[1]);
        var (url, peer) =
            ($"http://127.0.0.1:{ChildProcess.FreePort()}", $"http://127.0.0.1:{ChildProcess.FreePort()}");
        using var etcd = EtcdProcess.Start(folder.PathOf("etcd"), url, peer);
        using var client = new EtcdStore(new EtcdOptions(url));
        var puts = dump.Select(pair => EtcdStore.Put(Google.Protobuf.ByteString.CopyFromUtf8(pair.Key), pair.Value));
        await Until(async () => await Record.ExceptionAsync(() => client.CommitAsync([], [.. puts])) is null);

        await using var controller =
            await TestController.StartAsync(adjust: options => options with { Etcd = new(url) });

        await using var network = new TestNetwork("1-2 2-3");
        await AssertAndRemoveNewerAsync(controller, release);
        await AssertInForceAsync(controller, network);
        Assert.True(network.Switch(1).GenerationId > ulong.Parse(dump["/espalier/election/generation"]));
        await AssertRemovableAsync(controller);
    }

    [Theory]
    [MemberData(nameof(Releases))]
    public async Task A_released_store_is_whole_after_it_has_gone_from_sqlite_to_etcd_and_back_by_import(string release)
    {
        File.Copy(PathOf(release, "state.db"), folder.PathOf("state.db"));
        var url = $"http://127.0.0.1:{ChildProcess.FreePort()}";
        using var etcd = EtcdProcess.Start(folder.PathOf("etcd"), url, $"http://127.0.0.1:{ChildProcess.FreePort()}");
        await using var old =
            await TestController.StartAsync(adjust: options => options with { State = folder.PathOf("") });
        await using var shared = await TestController.StartAsync(adjust: options => options with { Etcd = new(url) });
        await using var restored = await TestController.StartAsync();
        await Until(async () => (await shared.StatusAsync()).Role == "leader");

        foreach (var (from, to) in new[] { (old, shared), (shared, restored) })
        {
            await to.CommandAsync($"import {folder.Write("state.yaml", await from.CommandAsync("export state"))}");
            Assert.Equal(await old.Host.Service<IStore>().LoadAsync(), await to.Host.Service<IStore>().LoadAsync());
        }

        await using var network = new TestNetwork("1-2 2-3");
        await AssertAndRemoveNewerAsync(restored, release);
        await AssertInForceAsync(restored, network);
        await AssertRemovableAsync(restored);
    }

    private static string PathOf(string release, string name) =>
        TestData.InRepository($"tests/released/{release}/{name}");

    /// <summary>The entries that 0.2.0's stores have beyond those of 0.1.0.</summary>
    private static async Task AssertAndRemoveNewerAsync(TestController controller, string release)
    {
        await Until(async () => (await controller.StatusAsync()).Role == "leader");
        if (release == "0.1.0")
        {
            return;
        }

        // A whole entry goes on hiding the file's, and the file's later edits.
        controller.Configure(File.ReadAllText(PathOf(release, "under.yaml")).Replace("2Mbps", "3Mbps, protect: true"));
        await Until(() => controller.Log.Contains("was read again"));
        await controller.CommandAsync("channel set Local --max-delay 1s");
        var entries =
            (await controller.Api.ListChannelsAsync(new())).Channels.ToDictionary(one => one.Name, one => one.Entry);
        var (local, film, blue) = (entries["Local"], entries["Film"], entries["Blue"]);
        Assert.Equal(
            (2e6, 5, 1000, false, "10.0.0.2 10.0.0.3"),
            (local.RateBps, local.Priority, local.MaxDelayMs, local.Protect, string.Join(' ', local.Viewers)));
        Assert.Equal(
            ("ff15::1", 8e6, 2000, 188, 100u, "10, 20-22", true),
            (film.Group, film.RateBps, film.BurstMs, film.PacketSize, film.Vlan, film.ViewerVlans, film.Protect));
        Assert.Equal(("all", "Film"), (blue.ViewerVlans, blue.DiverseFrom));
        var safe =
            (await controller.Api.ListReservationsAsync(new())).Reservations.Single(one => one.Request.Id == "safe");
        Assert.Equal((true, true, 0u), (safe.Request.Protect, safe.Request.HasVlan, safe.Request.Vlan));

        string[] removals =
        [
            "leave s1:1 Film --vlan 10", "release safe", "channel remove Blue", "channel remove Film",
            "channel remove Local",
        ];
        foreach (var removal in removals)
        {
            await controller.CommandAsync(removal);
        }
    }

    private static async Task AssertInForceAsync(TestController controller, TestNetwork network)
    {
        await Until(async () => (await controller.StatusAsync()).Role == "leader");
        var channels = (await controller.Api.ListChannelsAsync(new())).Channels.Where(one => one.Origin == "api");
        Assert.Equal(
            [
                ("232.1.1.1", "10.0.0.1", "新闻", 1.5e6, 30.5, -2, "cfqmrp", "10.0.0.0/24 10.1.1.1"),
                ("239.1.1.1", "", "News", 6e6, 0, 0, "", ""),
                ("239.2.0.0/16", "", "", 0, 0, 0, "", ""),
            ],
            channels.Select(one => one.Entry).Select(entry => (
                entry.Group, entry.Source, entry.Name, entry.RateBps, entry.MaxDelayMs, entry.Priority, entry.Algorithm,
                string.Join(' ', entry.Viewers))));
        Assert.Equal(
            [
                ("plain", "10.0.0.1", "10.0.0.2", 1e6, 0, "", 0, ""),
                ("studio/1", "10.0.0.3", "10.0.0.1", 2.5e6, 900, "udp", 5000, "dra"),
            ],
            (await controller.Api.ListReservationsAsync(new())).Reservations.Select(one => one.Request).Select(one => (
                one.Id, one.Source, one.Destination, one.RateBps, one.MaxDelayMs, one.Protocol, (int)one.Port,
                one.Algorithm)));

        // No host sends a report, so only the stored joins can bring these streams. The second names its source.
        await network.ServeAsync(controller);
        network.Send(2, "239.2.0.7");
        await Until(() => controller.Log.Contains("10.0.0.2 at s2:1 sends 239.2.0.7"));
        network.Send(1, "239.1.1.1");
        network.Send(1, "239.2.0.7");
        await Until(() => network.Delivers(1, "239.1.1.1", 2) && network.Delivers(1, "239.2.0.7", 3));
        Assert.False(network.Delivers(2, "239.2.0.7", 3));
        await Until(async () => (await controller.Api.ListReservationsAsync(new())).Reservations
            is [{ State: "placed" }, { State: "placed" }]);
    }

    // A removal finds an entry only under the key that the release gave it.
    private static async Task AssertRemovableAsync(TestController controller)
    {
        await controller.CommandAsync("leave s2:1 239.1.1.1");
        await controller.CommandAsync("leave s3:1 239.2.0.7");
        await controller.CommandAsync("release plain");
        await controller.CommandAsync("release studio/1");
        await controller.CommandAsync("channel remove 232.1.1.1 --source 10.0.0.1");
        await controller.CommandAsync("channel remove 239.1.1.1");
        await controller.CommandAsync("channel remove 239.2.0.0/16");

        Assert.Empty(await controller.Host.Service<IStore>().LoadAsync());
    }
}
