using System.Net;
using System.Net.Sockets;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Settings;

namespace Espalier.Server.Tests;

public sealed class LimitTests
{
    [Fact]
    public async Task Switches_past_the_limit_on_connections_are_refused_and_the_others_are_served()
    {
        await using var controller = await TestController.StartAsync("limits: {connections: 2}");
        await using var network = new TestNetwork("1-2 2-3");

        await network.ConnectAsync(controller.Host.Listeners.OpenFlow);

        await Until(async () => (await controller.StatusAsync()).Links == 1);
        await Until(() => controller.Log.Contains("limits.connections allows 2"));
        Assert.Equal(1, await controller.RefusalsAsync("switch_connections"));
    }

    [Fact]
    public async Task Idle_connections_to_one_port_are_bounded_and_leave_the_others_open()
    {
        await using var controller = await TestController.StartAsync();
        var sockets = Enumerable.Range(0, WebServer.MaxConnections + 3).Select(_ => new TcpClient()).ToList();
        foreach (var socket in sockets)
        {
            await socket.ConnectAsync(controller.Host.Listeners.Grpc);
        }

        await Until(async () => await controller.RefusalsAsync("api_connections") == 3);
        sockets.ForEach(socket => socket.Dispose());
        await Until(async () => (await controller.TryAsync("status")).Code == 0);
    }

    [Fact]
    public async Task A_request_that_is_too_large_is_refused_and_counted()
    {
        await using var controller = await TestController.StartAsync();
        var name = new string('x', RequestBodyMiddleware.MaxBytes);
        using var body = new StringContent($$"""{"name": "{{name}}"}""", null, "application/json");

        Assert.Equal(
            HttpStatusCode.RequestEntityTooLarge,
            (await controller.Http.PutAsync("/v1/channels/239.1.1.1", body)).StatusCode);
        await Fails(
            StatusCode.ResourceExhausted, controller.Api.SetChannelAsync(new() { Entry = new() { Name = name } }));
        await Until(async () => await controller.RefusalsAsync("request_size") == 2);
    }

    [Fact]
    public async Task Joins_on_behalf_of_a_port_are_held_to_its_limit_on_groups()
    {
        await using var controller = await TestController.StartAsync("limits: {groups_per_port: 1}");
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        await controller.CommandAsync("join s1:1 239.1.1.1");

        await Fails(
            StatusCode.ResourceExhausted, controller.Api.JoinAsync(new() { Port = "s1:1", Group = "239.1.1.2" }));
        await controller.CommandAsync("join s2:1 239.1.1.2");
    }

    [Fact]
    public async Task One_subscriber_too_many_is_refused()
    {
        await using var controller = await TestController.StartAsync();
        var calls =
            Enumerable.Range(0, EventSubscriptions.MaxSubscribers).Select(_ => controller.Api.Watch(new())).ToList();
        await Task.WhenAll(calls.Select(call => call.ResponseStream.MoveNext()));

        using var extra = controller.Api.Watch(new());

        var failure = await Assert.ThrowsAsync<RpcException>(() => extra.ResponseStream.MoveNext());
        Assert.Equal(StatusCode.ResourceExhausted, failure.StatusCode);
        calls.ForEach(call => call.Dispose());
    }

    [Fact]
    public async Task While_the_engine_is_stuck_reports_are_shed_and_calls_refused_and_afterwards_nothing_is_lost()
    {
        await using var controller = await TestController.StartAsync("limits: {reports_per_second: 1000000}");
        await using var network = new TestNetwork("1-2 2-3");
        await network.ServeAsync(controller);
        network.Send(1, "239.1.1.1");
        var loop = controller.Host.Service<EngineLoop>();
        using ManualResetEventSlim stuck = new(), freed = new();
        loop.Inbox.Post(() =>
        {
            stuck.Set();
            freed.Wait(TestTimeout);
        });
        await Until(() => stuck.IsSet);

        const int Flood = 30_000;
        var host = network.Switch(2).Ports[1].Host!;
        var report = ReportFrames.OldReport((host.Mac, host.Ip), 0x16, IpAddress.Parse("239.2.2.2"));
        network.Do(() => Enumerable.Repeat(report, Flood).ToList().ForEach(host.Send));

        await Until(() => loop.Inbox.Load is var (waiting, shed) && waiting + shed >= Flood);
        network.Join(2, "239.1.1.1");
        network.Do(() => network.InterSwitchLinks[1].IsUp = false);
        var calls = Enumerable.Range(0, Inbox.MaxCalls).Select(_ => loop.QueryAsync(engine => engine.IsReady)).ToList();
        await Fails(StatusCode.ResourceExhausted, controller.Api.GetStatusAsync(new()));
        Assert.InRange(loop.Inbox.Load.Waiting, 1, Flood / 2);
        freed.Set();

        await Task.WhenAll(calls);
        await Until(async () => (await controller.StatusAsync()).LinksDown == 1);
        await Until(() => network.Delivers(1, "239.1.1.1", 2));
        await Until(() => loop.Inbox.Load.Waiting == 0);
    }

    [Fact]
    public async Task Of_the_configurations_that_wait_for_the_engine_only_the_last_is_applied()
    {
        await using var controller = await TestController.StartAsync();
        var loop = controller.Host.Service<EngineLoop>();
        var (first, last) = (new Configuration(), new Configuration { Linger = TimeSpan.FromSeconds(1) });
        var between = new TaskCompletionSource<Configuration>(TaskCreationOptions.RunContinuationsAsynchronously);
        using var freed = new ManualResetEventSlim();
        loop.Inbox.Post(() => freed.Wait(TestTimeout));

        loop.Configure(first, []);
        loop.Inbox.Post(() => between.SetResult(loop.Configuration));
        loop.Configure(last, []);
        freed.Set();

        Assert.Same(last, await between.Task);
    }

    [Fact]
    public async Task The_log_counts_what_it_suppresses_in_a_burst_and_still_reports_a_failed_link()
    {
        await using var controller = await TestController.StartAsync();
        var journal = controller.Host.Service<Journal>();

        journal.Record(EventKind.LinkDown, "The link failed");
        for (var count = 0; count < 3 * Journal.Capacity; count++)
        {
            journal.OnEvent(new EngineEvent(EventKind.ViewerLeft, "s1", null));
        }

        await Until(() => controller.Log.Contains("more events were not logged"));
        Assert.Contains("The link failed", controller.Log);
        Assert.InRange(controller.Log.Split('\n').Length, EventLog.ViewerLinesPerSecond, 1000);
    }
}
