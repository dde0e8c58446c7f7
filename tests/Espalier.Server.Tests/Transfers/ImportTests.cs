using System.Net;
using System.Net.Http.Json;

namespace Espalier.Server.Tests;

public sealed class ImportTests
{
    private const string Good = "  - change: { entry: { group: 239.9.9.9 }, stands_alone: true }\n";

    [Fact]
    public async Task A_backup_brings_every_letter_of_a_name_to_another_controller_and_outlasts_its_restart()
    {
        string[] names = ["true", "007", "null", "新闻 📺", "a\u00a0b\u200b\ufeff", "\"x\": {y} # \\ '", " a\n\tb\u2028"];
        await using var old = await TestController.StartAsync();
        foreach (var (index, name) in names.Index())
        {
            await old.Api.SetChannelAsync(
                new() { Entry = new() { Group = $"239.1.1.{index}", Name = name, Protect = true, RateBps = 1e15 } });
        }

        await using var fresh = await TestController.StartAsync();
        var backup = fresh.Folder.Write("state.yaml", await old.CommandAsync("export state"));

        Assert.Contains("7 added, 0 changed, 0 removed, 0 unchanged", await fresh.CommandAsync($"import {backup}"));
        Assert.Contains("0 added, 0 changed, 0 removed, 7 unchanged", await fresh.CommandAsync($"import {backup}"));
        await fresh.RestartAsync();
        Assert.Equal(names, (await fresh.Api.ListChannelsAsync(new())).Channels.Select(one => one.Entry.Name));
        Assert.Equal(await StoredAsync(old), await StoredAsync(fresh));
    }

    [Fact]
    public async Task Drains_and_pins_are_restored_and_the_exported_topology_warns_of_them()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2 2-3 3-1");
        await network.ServeAsync(controller);
        await controller.CommandAsync("drain s1-s2");
        await controller.CommandAsync("channel set 239.1.1.1 --name Match --rate 1M --pin s2,s3 --sender-at s1:1");
        var before = await StoredAsync(controller);
        var backup = controller.Folder.Write("state.yaml", await controller.CommandAsync("export state"));
        await controller.CommandAsync("undrain s1-s2");
        await controller.CommandAsync("channel remove Match");

        await controller.CommandAsync($"import {backup}");

        Assert.Equal(before, await StoredAsync(controller));
        await Until(async () => (await controller.TryAsync("export topology")).Error is var warnings
            && warnings.Contains("will use them: s1-s2") && warnings.Contains("nobody watches: Match"));
    }

    [Fact]
    public async Task Entries_that_the_file_lacks_are_named_and_go_only_by_force()
    {
        await using var controller = await TestController.StartAsync();
        await controller.CommandAsync("channel set 239.1.1.1 --rate 2M");
        var backup = controller.Folder.Write("state.yaml", await controller.CommandAsync("export state"));
        await controller.CommandAsync("channel set 239.1.1.1 --rate 3M");
        await controller.CommandAsync("channel set 239.1.1.2");

        var (code, _, error) = await controller.TryAsync($"import {backup}");

        Assert.Equal(2, code);
        Assert.Contains("would be removed: change/239.1.1.2", error);
        Assert.Contains("3 Mbit/s", await controller.CommandAsync("channels"));
        Assert.Contains("1 changed, 1 removed", await controller.CommandAsync($"import {backup} --force"));
        Assert.Equal(2e6, Assert.Single((await controller.Api.ListChannelsAsync(new())).Channels).Entry.RateBps);
        Assert.Equal(["change/239.1.1.1/"], (await StoredAsync(controller)).Keys);
        await Until(() => controller.Log.Contains("The store was imported by "));
    }

    [Fact]
    public async Task A_first_line_up_that_would_stop_a_watched_stream_is_refused()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        network.Send(1, "239.1.1.1");
        network.Join(2, "239.1.1.1");
        await controller.UntilViewersAsync(served: 1);

        var file = controller.Folder.Write("state.yaml", $"entries:\n{Good}format: 1");

        Assert.Contains("would stop: 239.1.1.1", (await controller.TryAsync($"import {file}")).Error);
        Assert.Empty(await StoredAsync(controller));
    }

    [Fact]
    public async Task A_wrong_file_is_refused_by_line_and_cause_and_changes_nothing()
    {
        await using var controller = await TestController.StartAsync();
        await controller.CommandAsync("channel set 239.1.1.1");
        var before = await StoredAsync(controller);
        static string With(string entry) => $"entries:\n{Good}  - {entry}\nformat: 1";
        (string Text, string Cause)[] files =
        [
            ("", "not a file from 'espalier export state'"),
            ("channels: [{ group: 239.1.1.1 }]", "not a file from 'espalier export state'"),
            ($"entries:\n{Good}", "may have been cut short"),
            ($"entries:\n{Good}  - join: {{ port: ", "not valid YAML"),
            ($"entries:\n{Good}format: 2", ":3: the format is '2'"),
            ($"entries:\n{Good}{Good}format: 1", ":3: 'change/239.9.9.9/' is already given on line 2"),
            ($"entries:\n{Good}format: 1\njoins: []", ":4: unknown key 'joins'"),
            (With("pony: { name: x }"), ":3: 'pony': It is of an unknown kind"),
            (With("News"), ":3: an entry is one kind with its fields"),
            (With("join: { port: s1-eth1, group: 239.1.1.1 }"), ":3: join: port: 's1-eth1' is not written as s1:3"),
            (With("join: { port: 's1:1', group: 10.0.0.1 }"), ":3: 'join': group:"),
            (With("change: { entry: { group: 239.1.1.2, rate: 6Mbps } }"), ":3: 'change': Unknown field: rate"),
            (With("change: { entry: { group: 239.1.1.2, rate_bps: fast } }"), "fast"),
            (With("change: { entry: { group: 239.1.1.2, algorithm: ospf } }"), "algorithm: 'ospf'"),
            (With("change: { entry: 5 }\n  - join: {}"), "\nerror: "),
        ];

        foreach (var (text, cause) in files)
        {
            var (code, _, error) = await controller.TryAsync($"import {controller.Folder.Write("bad", text)} --force");
            Assert.Contains(cause, error);
            Assert.Equal(2, code);
        }

        Assert.Equal(before, await StoredAsync(controller));
        Assert.Equal(["239.1.1.1"], await controller.ChannelsAsync());
    }

    [Fact]
    public async Task A_file_over_the_size_of_other_requests_goes_in_by_grpc_and_by_http()
    {
        await using var controller = await TestController.StartAsync();
        static string FileOf(int joins) => "format: 1\nentries:\n" + string.Concat(
            Enumerable.Range(1, joins).Select(port => $"  - join: {{ port: 's1:{port}', group: 239.1.1.1 }}\n"));
        Assert.True(FileOf(2000).Length > RequestBodyMiddleware.MaxBytes);

        await controller.CommandAsync($"import {controller.Folder.Write("state.yaml", FileOf(2000))}");
        var answer = await controller.Http.PostAsJsonAsync("/v1/import", new { text = FileOf(2001) });
        var tooMany = await controller.Http.PostAsJsonAsync(
            "/v1/import", new { text = FileOf(IntentRegistry.MaxEntries + 1) });

        Assert.Equal((HttpStatusCode.OK, HttpStatusCode.BadRequest), (answer.StatusCode, tooMany.StatusCode));
        Assert.Contains("that a store can hold", await tooMany.Content.ReadAsStringAsync());
        Assert.Equal(2001, (await StoredAsync(controller)).Count);
    }

    private static Task<IReadOnlyDictionary<string, string>> StoredAsync(TestController controller) =>
        controller.Host.Service<IStore>().LoadAsync();
}
