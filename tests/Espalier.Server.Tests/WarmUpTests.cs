using System.Collections.Concurrent;

namespace Espalier.Server.Tests;

public sealed class WarmUpTests
{
    private readonly ConcurrentQueue<string> warmedUp = [];

    [Fact]
    public async Task The_default_algorithm_and_each_channels_are_warmed_up_once()
    {
        await using var controller = await StartAsync("""
            algorithm: spr
            channels:
              - {group: 239.1.1.1, algorithm: qmrp}
              - {group: 239.1.1.2, algorithm: qmrp}
              - {group: 239.1.1.3, algorithm: spr}
              - {group: 239.1.1.4, algorithm: yam}
            """);

        await Until(() => warmedUp.Contains("yam"));
        Assert.Equal(["spr", "qmrp", "yam"], warmedUp);
    }

    [Fact]
    public async Task An_algorithm_from_the_api_or_from_the_store_is_warmed_up_too()
    {
        await using var controller = await StartAsync("");

        await controller.CommandAsync("channel set 239.1.1.1 --algorithm cfqmrp");
        await Until(() => warmedUp.Count == 2);
        await controller.RestartAsync();
        await Until(() => warmedUp.Count == 4);

        Assert.Equal(["guided", "cfqmrp", "guided", "cfqmrp"], warmedUp);
    }

    [Fact]
    public async Task A_warm_up_that_fails_is_logged_and_stops_neither_the_others_nor_the_controller()
    {
        await using var controller = await StartAsync(
            "channels: [{group: 239.1.1.1, algorithm: qmrp}, {group: 239.1.1.2, algorithm: yam}]",
            algorithm => algorithm == "guided" ? throw new InvalidOperationException("A bug") : algorithm != "qmrp");
        var running = controller.Host.RunAsync(default);

        await Until(() => warmedUp.Contains("yam"));

        Assert.Matches("(?s)warm-up of guided failed.*A bug", controller.TakeError());
        Assert.Contains("warm-up of qmrp failed", controller.TakeError());
        Assert.True((await controller.StatusAsync()).Ready);
        Assert.False(running.IsCompleted);
    }

    [Fact]
    public async Task Stopping_does_not_wait_for_a_warm_up()
    {
        var release = new TaskCompletionSource<bool>();
        await using var controller = await StartAsync("", _ => release.Task.Result);
        await Until(() => !warmedUp.IsEmpty);

        var failure = await Record.ExceptionAsync(() => controller.StopAsync().WaitAsync(TestTimeout));
        release.SetResult(true);

        Assert.Null(failure);
    }

    private Task<TestController> StartAsync(string configuration, Func<string, bool>? outcome = null) =>
        TestController.StartAsync(configuration, options => options with
        {
            WarmUp = algorithm =>
            {
                warmedUp.Enqueue(algorithm);
                return outcome?.Invoke(algorithm) ?? true;
            },
        });
}
