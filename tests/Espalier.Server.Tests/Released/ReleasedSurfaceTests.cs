using Espalier.Cli;
using Microsoft.AspNetCore.Routing;

namespace Espalier.Server.Tests;

/// <summary>What scripts, clients and dashboards rely on may be added to, but never removed or changed.</summary>
public sealed class ReleasedSurfaceTests
{
    private static readonly string[] Releases =
        Directory.GetDirectories(TestData.InRepository("tests/released"), "?.?*.?*");

    [Fact]
    public void Every_released_command_and_flag_is_unchanged() =>
        AssertKept(Surface.Commands(CommandLine.Root()), "command");

    [Fact]
    public void Every_released_call_and_proto_field_is_unchanged() =>
        AssertKept(Surface.Protos(), "rpc", "message", "enum");

    [Fact]
    public async Task Every_released_route_is_still_served()
    {
        await using var controller = await TestController.StartAsync();

        AssertKept([.. Surface.Protos(), .. Surface.Routes(controller.Host.Service<EndpointDataSource>())], "route");
    }

    [Fact]
    public async Task Every_released_metric_keeps_its_type_and_labels()
    {
        await using var controller = await TestController.StartAsync(Surface.Configuration);
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        network.Send(1, "239.1.1.1");
        network.Join(2, "239.1.1.1");
        await controller.UntilViewersAsync(1);

        AssertKept(Surface.Metrics(await controller.Http.GetStringAsync("/metrics")), "metric");
    }

    // An unknown key is an error, and so is a value of the wrong kind.
    [Fact]
    public async Task Every_released_configuration_key_is_still_accepted()
    {
        foreach (var release in Releases)
        {
            var (code, _, error) = await TestController.EspalierAsync("check", $"{release}/every-key.yaml");
            Assert.Equal((0, ""), (code, error));
        }
    }

    private static void AssertKept(IEnumerable<string> current, params string[] kinds)
    {
        var released = Releases.SelectMany(release => File.ReadLines($"{release}/surface.txt"))
            .Where(line => kinds.Contains(line.Split(' ')[0]))
            .ToList();
        var lost = released.Except(current).ToList();

        Assert.NotEmpty(released);
        Assert.True(lost.Count == 0, $"These were released, and have gone or changed:\n{string.Join('\n', lost)}");
    }
}
