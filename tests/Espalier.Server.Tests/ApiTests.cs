using Espalier.Control.Primitives;

namespace Espalier.Server.Tests;

public sealed class ApiTests
{
    private const string News = "239.1.1.1";
    private const string Lineup = "channels: [{name: News, group: 239.1.1.1, rate: 6Mbps, priority: 3}]";

    [Fact]
    public async Task A_page_token_gives_each_lasting_item_once_while_the_list_changes()
    {
        var groups = Enumerable.Range(1, 12).Select(number => $"239.0.0.{number * 10}").ToList();
        await using var controller =
            await TestController.StartAsync(
                $"channels: [{string.Join(',', groups.Select(group => $"{{group: {group}}}"))}]");
        var (seen, token) = (new List<string>(), "");
        do
        {
            var page = await controller.Api.ListChannelsAsync(new() { PageSize = 5, PageToken = token });
            Assert.InRange(page.Channels.Count, 1, 5);
            seen.AddRange(page.Channels.Select(channel => channel.Group));
            token = page.NextPageToken;
            await controller.Api.SetChannelAsync(new() { Entry = new() { Group = $"238.0.0.{seen.Count}" } });
        }
        while (token != "");

        Assert.Equal(groups, seen);
    }

    [Fact]
    public async Task Viewers_and_trees_are_paged_within_groups_and_across_them()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2 2-3 3-4");
        await network.ServeAsync(controller);
        string[] groups = ["239.0.0.9", "239.0.0.10", "239.0.1.1"];
        foreach (var group in groups)
        {
            network.Send(1, group);
            Array.ForEach([2, 3, 4], host => network.Join(host, group));
        }

        await controller.UntilViewersAsync(9);
        var (viewers, token) = (new List<string>(), "");
        do
        {
            var page = await controller.Api.ListViewersAsync(new() { PageSize = 2, PageToken = token });
            viewers.AddRange(page.Viewers.Select(viewer => $"{viewer.Group} {viewer.Switch}"));
            token = page.NextPageToken;
        }
        while (token != "");

        Assert.Equal(groups.SelectMany(group => new[] { $"{group} s2", $"{group} s3", $"{group} s4" }), viewers);
        var first = await controller.Api.ListTreesAsync(new() { PageSize = 1, Group = "239.0.0.0/24" });
        var second = await controller.Api.ListTreesAsync(
            new() { PageSize = 1, Group = "239.0.0.0/24", PageToken = first.NextPageToken });
        Assert.Equal(groups[..2], first.Trees.Concat(second.Trees).Select(tree => tree.Group));
        Assert.Equal("", second.NextPageToken);
    }

    [Fact]
    public async Task Each_wrong_request_gets_its_status_code_and_names_its_cause()
    {
        await using var controller = await TestController.StartAsync(Lineup);
        var api = controller.Api;
        async Task WrongEntry(V1.LineupEntry entry, string cause) => Assert.Contains(
            cause, await Fails(StatusCode.InvalidArgument, api.SetChannelAsync(new() { Entry = entry })));

        await WrongEntry(new(), "group: is missing");
        await WrongEntry(new() { Group = "10.0.0.1" }, "is not multicast");
        await WrongEntry(new() { Group = News, RateBps = 6 }, "rate_bps: is in bits a second");
        await WrongEntry(new() { Group = News, RateBps = double.NaN }, "rate_bps");
        await WrongEntry(new() { Group = News, MaxDelayMs = -1 }, "max_delay_ms");
        await WrongEntry(new() { Group = News, Algorithm = "ospf" }, "cfqmrp");
        await WrongEntry(new() { Group = News, Source = News }, "source");
        await WrongEntry(new() { Group = News, Name = new string('x', 201) }, "name");
        await Fails(StatusCode.InvalidArgument, api.ListLinksAsync(new() { PageToken = "?" }));
        await Fails(StatusCode.InvalidArgument, api.ListLinksAsync(new() { PageSize = -1 }));
        await Fails(StatusCode.InvalidArgument, api.WhyAsync(new() { Host = "10.0.0", Group = News }));
        await Fails(
            StatusCode.InvalidArgument, api.ReserveAsync(new() { Source = "10.0.0.1", Destination = "10.0.0.2" }));
        await Fails(StatusCode.NotFound, api.RemoveChannelAsync(new() { Group = "239.9.9.9" }));
        await Fails(StatusCode.NotFound, api.JoinAsync(new() { Port = "s9:1", Group = News }));
        await Fails(StatusCode.NotFound, api.LeaveAsync(new() { Port = "s9:1", Group = News }));
        await Fails(StatusCode.NotFound, api.ReleaseAsync(new() { Id = "none" }));
        await Fails(StatusCode.FailedPrecondition, api.RemoveChannelAsync(new() { Group = "News" }));
        Assert.Contains("'News'", await Fails(StatusCode.NotFound, api.ListTreesAsync(new() { Group = "Newz" })));
        Assert.False(File.Exists(controller.Folder.PathOf("state/state.db")));
    }

    [Fact]
    public async Task Setting_a_channel_changes_only_the_fields_given_and_removing_it_uncovers_the_files_entry()
    {
        await using var controller = await TestController.StartAsync(Lineup);

        await controller.Api.SetChannelAsync(new() { Entry = new() { Group = "news", RateBps = 2e6 } });
        var covered = Assert.Single((await controller.Api.ListChannelsAsync(new())).Channels);
        Assert.Equal(
            ("api", "News", 2e6, 3), (covered.Origin, covered.Name, covered.Entry.RateBps, covered.Entry.Priority));

        await controller.Api.RemoveChannelAsync(new() { Group = News });
        var uncovered = Assert.Single((await controller.Api.ListChannelsAsync(new())).Channels);
        Assert.Equal(("file", 6e6), (uncovered.Origin, uncovered.Entry.RateBps));
    }

    [Fact]
    public async Task A_join_on_behalf_of_a_port_is_served_and_outlives_a_restart_and_a_port_flap_until_it_is_left()
    {
        await using var controller = await TestController.StartAsync(Lineup);
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);

        var answer = await controller.Api.JoinAsync(new() { Port = "s2-eth1", Group = "News" });
        Assert.Equal("no_sender", answer.Viewer.Reason);

        await controller.RestartAsync();
        await network.ServeAsync(controller);
        network.Send(1, News);
        await Until(() => network.Delivers(1, News, 2));

        network.Do(() => network.Switch(2).Ports[1].IsUp = false);
        await controller.UntilViewersAsync(0);
        network.Do(() => network.Switch(2).Ports[1].IsUp = true);
        await controller.UntilViewersAsync(1);
        await Until(() => network.Delivers(1, News, 2));

        await controller.Api.LeaveAsync(new() { Port = "s2:1", Group = News });
        await Until(() => !network.Delivers(1, News, 2));
    }

    [Fact]
    public async Task A_subscriber_gets_the_events_of_its_own_group_and_is_told_when_the_controller_stops()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        using var channel = Grpc.Net.Client.GrpcChannel.ForAddress($"http://{controller.Host.Listeners.Grpc}");
        using var call = new V1.Controller.ControllerClient(channel)
            .Watch(new() { Group = News }, deadline: DateTime.UtcNow + TestTimeout);
        var events = call.ResponseStream;
        Assert.True(await events.MoveNext());
        Assert.Equal("watching", events.Current.Kind);

        network.Join(2, "239.2.2.2");
        network.Join(2, News);
        while (await events.MoveNext() && events.Current.Group == "")
        {
        }

        Assert.Equal(
            ("viewer_waiting", News, "s2", "no_sender"),
            (events.Current.Kind, events.Current.Group, events.Current.Switch, events.Current.Reason));
        await controller.StopAsync();
        var end = await Assert.ThrowsAsync<RpcException>(async () => await events.ReadAllAsync().ToListAsync());
        Assert.Equal(new Status(StatusCode.Unavailable, "The controller is stopping."), end.Status);
    }

    [Fact]
    public async Task A_subscriber_that_stops_reading_blocks_nothing_and_learns_exactly_what_it_missed()
    {
        await using var controller = await TestController.StartAsync();
        using var call = controller.Api.Watch(new(), deadline: DateTime.UtcNow + TestTimeout);
        Assert.True(await call.ResponseStream.MoveNext());

        const int Told = 5 * Journal.Capacity;
        var (journal, text) = (controller.Host.Service<Journal>(), new string('x', 200));
        for (var count = 0; count < Told; count++)
        {
            journal.Record(EventKind.TreeMoved, text);
        }

        Assert.True((await controller.StatusAsync()).Ready);
        var (heard, missed) = (0L, 0L);
        while (heard + missed < Told && await call.ResponseStream.MoveNext())
        {
            heard += call.ResponseStream.Current.Kind == "tree_moved" ? 1 : 0;
            missed += call.ResponseStream.Current.Missed;
        }

        Assert.Equal(Told, heard + missed);
        Assert.True(missed > 0);
    }

    [Fact]
    public async Task A_reservation_is_kept_only_if_it_is_placed_and_asking_again_is_harmless()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2 2-4 1-3 3-4");
        await network.ServeAsync(controller);
        var asked =
            new V1.ReservationRequest { Id = "studio", Source = "10.0.0.1", Destination = "10.0.0.4", RateBps = 24e6 };

        var refused = await controller.Api.ReserveAsync(new(asked) { RateBps = 60e6 });
        Assert.Equal(("refused", "bandwidth"), (refused.State, refused.Reason));
        Assert.Equal(0, await controller.MetricAsync("espalier_link_reserved"));
        Assert.False(File.Exists(controller.Folder.PathOf("state/state.db")));

        Assert.Equal(2, (await controller.Api.ReserveAsync(asked)).Paths.Count);
        Assert.Equal("placed", (await controller.Api.ReserveAsync(asked)).State);
        await Fails(StatusCode.AlreadyExists, controller.Api.ReserveAsync(new(asked) { RateBps = 1e6 }));

        await controller.RestartAsync();
        await network.ServeAsync(controller);
        await Until(
            async () => (await controller.Api.ListReservationsAsync(new())).Reservations is [{ State: "placed" }]);
        await controller.Api.ReleaseAsync(new() { Id = "studio" });
        Assert.Equal(0, await controller.MetricAsync("espalier_link_reserved"));
    }
}
