using Espalier.Settings;
using Microsoft.Data.Sqlite;

namespace Espalier.Server.Tests;

public sealed class StoreTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    public static TheoryData<string> FieldsOutsideTheLimitsOfARequest =>
        ["rate: 500bps", "max_delay: 2h", "max_delay: 0.5us", $"name: {new string('x', 201)}"];

    private string Database => folder.PathOf(SqliteStore.FileName);

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task A_store_as_the_first_release_wrote_it_is_read()
    {
        Execute("""
            PRAGMA application_id = 1165193324; PRAGMA user_version = 1;
            CREATE TABLE entries (key TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT, WITHOUT ROWID;
            INSERT INTO entries VALUES
              ('channel/239.1.1.1/', '{"group": "239.1.1.1", "name": "News", "rate_bps": 6000000, "priority": 2}'),
              ('join/s2:1/239.1.1.1', '{"port": "s2:1", "group": "239.1.1.1"}'),
              ('reservation/a', '{"id": "a", "source": "10.0.0.1", "destination": "10.0.0.2", "rate_bps": 1000000}');
            """);
        using var store = Open();

        var intents = IntentSet.Read(await store.LoadAsync(), store.Name);

        var lineup = new MergedLineup([], intents.Entries.Values);
        Assert.Equal(
            ("News", Rate.FromMegabits(6), 2),
            lineup.Entries.Select(one => (one.Name, one.Rate, one.Priority)).Single());
        Assert.Equal("a", Assert.Single(intents.ReservationsOver(new Configuration())).Id);
        Assert.Equal("s2:1", Assert.Single(intents.Joins).Port);
        Assert.All(intents.Entries, entry => Assert.Equal(entry.Key, IntentCodec.KeyOf(entry.Value)));
    }

    [Fact]
    public async Task Every_field_of_a_channel_outlives_a_restart_and_so_does_a_removal()
    {
        await using var controller = await TestController.StartAsync();
        await controller.CommandAsync("channel set 239.9.9.9");
        await controller.CommandAsync("channel set 232.1.0.0/16 --source 10.0.0.1 --name 新闻 --rate 1.5M "
            + "--max-delay 500us --priority -2 --algorithm cfqmrp --viewers 10.0.0.0/24,10.1.1.1 "
            + "--burst 1.0003s --packet-size 188");
        await controller.CommandAsync("channel remove 239.9.9.9");
        var before = await controller.Api.ListChannelsAsync(new());

        await controller.RestartAsync();

        Assert.Equal(before, await controller.Api.ListChannelsAsync(new()));
        Assert.Equal(2, Assert.Single(before.Channels).Entry.Viewers.Count);
    }

    [Theory]
    [MemberData(nameof(FieldsOutsideTheLimitsOfARequest))]
    public async Task A_files_field_outside_the_limits_of_a_request_holds_under_a_change_and_after_a_restart(
        string field)
    {
        await using var controller = await TestController.StartAsync($"channels: [{{group: 239.1.1.1, {field}}}]");
        var expected = Assert.Single((await controller.Api.ListChannelsAsync(new())).Channels).Entry;
        expected.Priority = 1;

        await controller.CommandAsync("channel set 239.1.1.1 --priority 1");
        await controller.RestartAsync();

        Assert.Equal(expected, Assert.Single((await controller.Api.ListChannelsAsync(new())).Channels).Entry);
    }

    [Theory]
    [InlineData("rate: 500bps", "--rate 500bps", "rate_bps", "--rate 1M")]
    [InlineData("max_delay: 2h", "--max-delay 2h", "max_delay_ms", "--max-delay 1s")]
    public async Task The_same_value_in_a_request_is_still_refused(
        string field, string flag, string named, string remedy)
    {
        await using var controller = await TestController.StartAsync($"channels: [{{group: 239.1.1.1, {field}}}]");

        var (code, _, error) = await controller.TryAsync($"channel set 239.1.1.1 --priority 1 {flag}");
        await controller.RestartAsync();

        Assert.NotEqual(0, code);
        Assert.Contains(named, error);
        await controller.CommandAsync($"channel set 239.1.1.1 --priority 1 {remedy}");
    }

    [Theory]
    [InlineData("rate_bps", "-1")]
    [InlineData("rate_bps", "\"NaN\"")]
    [InlineData("max_delay_ms", "1e300")]
    public void A_stored_number_that_no_file_could_give_counts_as_damage(string field, string value)
    {
        var stored = new Dictionary<string, string>
        {
            ["channel/239.1.1.1/"] = $$"""{"group": "239.1.1.1", "{{field}}": {{value}}}""",
        };

        var failure = Assert.Throws<StoreException>(() => IntentSet.Read(stored, "test"));

        Assert.Matches($"is damaged.*{field}: is out of range", failure.Message);
    }

    [Fact]
    public async Task A_migration_runs_once_and_keeps_the_entries()
    {
        await WriteOneAsync();

        for (var opening = 0; opening < 2; opening++)
        {
            using var later = Open("UPDATE entries SET value = value || '!'");
            Assert.Equal("value!", (await later.LoadAsync())["key"]);
        }
    }

    [Fact]
    public async Task A_migration_that_fails_halfway_leaves_the_file_as_it_was()
    {
        await WriteOneAsync();

        await AssertRefusedAsync("no such table", "DELETE FROM entries", "DROP TABLE missing");
    }

    [Theory]
    [InlineData("PRAGMA user_version = 99", "newer Espalier")]
    [InlineData("PRAGMA application_id = 7", "another program's")]
    public async Task A_newer_or_foreign_store_is_refused_by_name_and_left_as_it_is(string change, string cause)
    {
        await WriteOneAsync();
        Execute(change);

        await AssertRefusedAsync(cause);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(4096)]
    public async Task A_damaged_store_is_refused_by_name_and_left_as_it_is(int offset)
    {
        await WriteOneAsync();
        var bytes = await File.ReadAllBytesAsync(Database);
        bytes.AsSpan(offset, 64).Fill(0xA5);
        await File.WriteAllBytesAsync(Database, bytes);

        await AssertRefusedAsync("is damaged");
    }

    [Fact]
    public async Task An_entry_that_cannot_be_read_stops_the_start_in_one_line()
    {
        await WriteOneAsync();

        var (code, _, error) = await TestController.EspalierAsync(
            "run", "--state", folder.PathOf(""), "--openflow", ":0", "--http", ":0", "--grpc", ":0");

        Assert.Equal(1, code);
        Assert.Matches($"^error: The store {Database} is damaged or newer.*'key'.*\n$", error);
    }

    [Fact]
    public async Task A_store_at_its_limit_takes_changes_and_removals_but_nothing_new()
    {
        await WriteOneAsync();
        Execute($"""
            DELETE FROM entries;
            WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < {IntentRegistry.MaxEntries}),
              groups(g) AS (SELECT '239.1.' || (i / 256) || '.' || (i % 256) FROM n)
            INSERT INTO entries SELECT 'channel/' || g || '/', json_object('group', g) FROM groups;
            """);
        await using var controller =
            await TestController.StartAsync(adjust: options => options with { State = folder.PathOf("") });

        Assert.Contains("which is its limit", (await controller.TryAsync("channel set 239.9.9.9")).Error);
        await controller.CommandAsync("channel set 239.1.0.1 --priority 1");
        await controller.CommandAsync("channel remove 239.1.0.2");
        await controller.CommandAsync("channel set 239.9.9.9");
    }

    [Fact]
    public async Task A_second_controller_cannot_share_a_store()
    {
        using SqliteStore first = Open(), second = Open();
        await first.WriteAsync("key", "value");

        Assert.Contains(
            "in use by another controller", (await Assert.ThrowsAsync<StoreException>(second.LoadAsync)).Message);
    }

    [Fact]
    public async Task A_full_disk_fails_the_change_puts_nothing_in_force_and_loses_nothing()
    {
        await using var controller = await TestController.StartAsync();
        var kept = 0;
        using (var store = new SqliteStore(folder.PathOf("")) { MaxPages = 4 })
        {
            var (loop, journal) = (controller.Host.Service<EngineLoop>(), controller.Host.Service<Journal>());
            using var intents = new IntentRegistry(new(), store, loop, journal, new ServerMetrics());
            var failure = await Assert.ThrowsAsync<StoreException>(async () =>
            {
                for (; kept < 1000; kept++)
                {
                    await intents.PutAsync(
                        new ChannelSetting(new IpPrefix(IpAddress.FromV4(0xEF00_0000 + (uint)kept), 32)));
                }
            });

            Assert.Equal(StoreFault.Full, failure.Fault);
            Assert.Equal(kept, (await controller.ChannelsAsync()).Count);
        }

        using var reopened = Open();
        Assert.Equal(kept, (await reopened.LoadAsync()).Count);
        Assert.True(kept > 10);
    }

    private SqliteStore Open(params string[] laterSteps)
    {
        using var usual = new SqliteStore(folder.PathOf(""));
        return new SqliteStore(folder.PathOf("")) { Migrations = [.. usual.Migrations, .. laterSteps] };
    }

    private async Task WriteOneAsync()
    {
        using var store = Open();
        await store.WriteAsync("key", "value");
    }

    private void Execute(string sql)
    {
        using var database = new SqliteConnection($"Data Source={Database};Pooling=false");
        database.Open();
        using var command = new SqliteCommand(sql, database);
        command.ExecuteNonQuery();
    }

    private async Task AssertRefusedAsync(string cause, params string[] laterSteps)
    {
        var before = await File.ReadAllBytesAsync(Database);
        using (var store = Open(laterSteps))
        {
            Assert.Matches($"{Database}.*{cause}", (await Assert.ThrowsAsync<StoreException>(store.LoadAsync)).Message);
        }

        Assert.Equal(before, await File.ReadAllBytesAsync(Database));
    }
}
