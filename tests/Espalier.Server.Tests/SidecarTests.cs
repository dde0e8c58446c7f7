using Espalier.Sidecar.Protocol;
using Grpc.Net.Client;
using SidecarsClient = Espalier.Sidecar.Protocol.Sidecars.SidecarsClient;

namespace Espalier.Server.Tests;

/// <summary>The controller's side of its sidecars. The lab's tests have real ones on real ports.</summary>
public sealed class SidecarTests
{
    [Fact]
    public async Task Of_two_sidecars_that_have_a_port_only_one_is_asked_for_its_queues_until_it_goes()
    {
        await using var controller = await TestController.StartAsync("channels: [{ group: 239.1.1.1, rate: 1M }]");
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        using var channel = GrpcChannel.ForAddress(
            $"http://{controller.Host.Listeners.Grpc}",
            new() { HttpHandler = new SocketsHttpHandler { UseProxy = false } });
        async Task<V1.Link> TrunkAsync() =>
            (await controller.Api.ListLinksAsync(new())).Links.Single(link => link.PortName == "s1-eth2");
        Assert.Contains("No queues on s1:1, s1:2, s2:1, s2:2: no sidecar", await controller.CommandAsync("links"));

        await using var first = new FakeSidecar(channel, "s1-eth2", megabits: 5);
        await Until(
            async () => await TrunkAsync() is { CapacityBps: 5e6, CapacityOrigin: "shaper", Queueing: "ready" });
        await using var second = new FakeSidecar(channel, "s1-eth2", megabits: 7);
        network.Send(1, "239.1.1.1");
        network.Join(2, "239.1.1.1");
        await Until(async () => (await TrunkAsync()).Queued && second.Plan is not null);
        Assert.Equal(1, await controller.MetricAsync("espalier_link_queued"));
        Assert.Single(first.Plan!.Queues, queue => queue is { Kind: QueueKind.Reserved, RateBps: 1_100_000 });
        Assert.Empty(second.Plan!.Queues);

        await first.DisposeAsync();
        await Until(async () => await TrunkAsync() is { CapacityBps: 7e6, Queued: true });
        Assert.NotEmpty(second.Plan.Queues);
    }

    [Fact]
    public async Task The_command_attaches_with_the_token_and_tls_and_ends_at_once_without_the_token()
    {
        using var authority = new TestAuthority();
        using var folder = new ScratchFolder();
        var token = folder.Write("token", "0123456789abcdef0123456789abcdef");
        await using var controller = await TestController.StartAsync(adjust: options => options with
        {
            TokenFile = token,
            ApiTls = authority.Issue("api") with { Authority = null },
        });
        string[] words = ["sidecar", "--grpc", $"{controller.Host.Listeners.Grpc}", "--tls-ca", authority.File];

        using var stranger = new ChildProcess(ChildProcess.Espalier, words);
        using var sidecar = new ChildProcess(ChildProcess.Espalier, [.. words, "--token-file", token]);

        Assert.Equal(1, await stranger.ExitAsync());
        await Until(() => stranger.Output.Contains("token is missing or wrong"));
        await Until(() => sidecar.Output.Contains("Serving the controller at"));
        await controller.StopAsync();
        await Until(() => sidecar.Output.Contains("The queues stay"));
        await sidecar.SignalAsync("TERM");
        Assert.Equal(0, await sidecar.ExitAsync());
    }

    /// <summary>Has one shaped port, and says that it has made whatever queues it is asked for.</summary>
    private sealed class FakeSidecar : IAsyncDisposable
    {
        private readonly AsyncDuplexStreamingCall<PortReports, PortPlans> call;
        private readonly Task running;

        public FakeSidecar(GrpcChannel channel, string name, int megabits)
        {
            call = new SidecarsClient(channel).Attach();
            running = Task.WhenAll(ReadAsync(name), ReportAsync(megabits));
        }

        public PortPlan? Plan { get; private set; }

        public async ValueTask DisposeAsync()
        {
            call.Dispose();
            await running.ConfigureAwait(
                ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        }

        private async Task ReadAsync(string name)
        {
            await foreach (var plans in call.ResponseStream.ReadAllAsync())
            {
                Plan = plans.Ports.FirstOrDefault(plan => plan.Name == name) ?? Plan;
            }
        }

        private async Task ReportAsync(int megabits)
        {
            for (; ; await Task.Delay(50))
            {
                PortReport[] reports = Plan is not { } plan ? [] :
                [
                    new()
                    {
                        Datapath = plan.Datapath,
                        Port = plan.Port,
                        RateBps = megabits * 1_000_000L,
                        Queued = plan.Queues.Count > 0,
                    },
                ];
                await call.RequestStream.WriteAsync(new() { Ports = { reports } });
            }
        }
    }
}
