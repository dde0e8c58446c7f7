using System.Net;
using System.Net.Sockets;
using Espalier.Core;
using Espalier.Server.Hosting;
using Microsoft.Extensions.Logging.Abstractions;

namespace Espalier.Cli.Tests;

public sealed class StormTests : IDisposable
{
    private static readonly IPEndPoint AnyPort = new(IPAddress.Loopback, 0);

    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("espalier-");

    /// <summary>Holds a port on which nothing answers, unless a test has it listen.</summary>
    private readonly Socket socket = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);

    public StormTests() => socket.Bind(AnyPort);

    [Theory]
    [InlineData("group: 239.1.0.0/16", "")]
    [InlineData("group: ff15::/64", " --first-group FF15:0::fffe")]
    [InlineData("group: 239.1.0.0/16, vlan: 100", " --vlan 100")]
    public async Task A_real_controller_serves_what_fits_and_the_rest_is_counted_as_refused(string keys, string flags)
    {
        // The sender's link of 10 Gbit/s has room for two channels of the three.
        await using var host = await StartAsync($"channels: [{{ {keys}, rate: 4G }}]");

        var result = await Storm(
            host.Listeners.OpenFlow, $"--switches 7 --hosts 2 --channels 3 --timeout 4s --json{flags}");

        Assert.Equal((42, 28, 14), (result.Number("joins"), result.Number("served"), result.Number("refused")));
        Assert.True(result.Json.GetProperty("join_ms").GetProperty("p99").GetDouble() > 0);
    }

    [Theory]
    [InlineData("false")]
    [InlineData("true")]
    public async Task Viewers_zap_a_link_fails_and_the_report_is_written(string protect)
    {
        // Between two equal uplinks the measured delays would decide, and the failing one might carry nothing.
        await using var host = await StartAsync($"channels: [{{ group: 239.1.0.0/16, rate: 4M, protect: {protect} }}]\n"
            + "links: [{ between: [s3, s6], cost: 10, delay: 5ms }]");
        var results = Path.Combine(folder.FullName, "results");

        var result = await Storm(
            host.Listeners.OpenFlow,
            "--switches 7 --hosts 4 --channels 9 --zap --zipf 1 --joins 200 --window 1 --fail s2-s6 --json "
                + $"--out {results}");

        Assert.Equal((200, 0, 200 - 28), (result.Number("served"), result.Number("refused"), result.Number("leaves")));
        var failure = result.Json.GetProperty("failure");
        Assert.InRange(failure.GetProperty("repaired").GetInt32(), 1, 9);
        Assert.Equal(protect == "true", failure.GetProperty("repair_ms").GetProperty("max").GetDouble() == 0);
        Assert.Contains("join delay (ms)", await File.ReadAllTextAsync(Path.Combine(results, "report.html")));
    }

    [Fact]
    public async Task A_join_that_a_full_link_keeps_out_is_refused_and_one_whose_report_went_missing_is_lost()
    {
        await using var host = await StartAsync("channels: [{ group: 239.1.0.0/16, rate: 8M }]");
        using var relay = new LossyRelay(host.Listeners.OpenFlow, IpAddress.Parse("239.1.0.0"));

        // The link has room for ten channels. The first switch's viewer needs none of it.
        var result = await Storm(
            relay.Address, "--switches 2 --hosts 1 --channels 14 --capacity 100M --timeout 1s --json");

        Assert.Equal((23, 1, 4), (result.Number("served"), result.Number("lost"), result.Number("refused")));
    }

    [Fact]
    public async Task With_no_controller_it_says_how_to_start_one()
    {
        var result = await Storm(socket.LocalEndPoint, "--switches 1");

        Assert.Equal(ExitCode.Failed, result.Code);
        Assert.Contains($"No controller answers at {socket.LocalEndPoint}", result.Error);
    }

    [Fact]
    public async Task It_stops_by_itself_when_the_controller_says_nothing()
    {
        socket.Listen();

        var result = await Storm(socket.LocalEndPoint, "--switches 1 --timeout 100ms");

        Assert.Equal(ExitCode.Failed, result.Code);
        Assert.Contains("did not ask the switches for IGMP reports", result.Error);
    }

    [Theory]
    [InlineData("--rate 0", "'0' is not between 1 and")]
    [InlineData("--switches 1 --hosts 2 --channels 3 --joins 7", "at most 6 joins")]
    [InlineData("--first-group 232.0.0.1", "without naming a source")]
    [InlineData("--first-group 239.255.255.250", "run past the last group")]
    [InlineData("--first-group ff3e::8000:1", "without naming a source")]
    [InlineData("--first-group ffff:ffff:ffff:ffff:ffff:ffff:ffff:fff0", "run past the last group")]
    [InlineData("--switches 3 --fail s2-s3", "no link 's2-s3'; one is s1-s3")]
    [InlineData("--zipf 11", "between 0 and 10")]
    [InlineData("--zap --any-answer", "cannot tell a join from a leave")]
    [InlineData("--vlan 4095", "is not a VLAN id")]
    [InlineData("--switches 3 --topology some.gml", "not both")]
    public async Task An_impossible_storm_is_refused_with_the_cause(string flags, string cause) =>
        Assert.Contains(cause, (await Storm(socket.LocalEndPoint, flags)).ErrorMessage);

    public void Dispose()
    {
        socket.Dispose();
        folder.Delete(recursive: true);
    }

    private async Task<ControllerHost> StartAsync(string text)
    {
        var configuration = Path.Combine(folder.FullName, "lineup.yaml");
        await File.WriteAllTextAsync(configuration, text);
        return await ControllerHost.StartAsync(new ServerOptions
        {
            ConfigFiles = [configuration],
            State = folder.FullName,
            OpenFlow = AnyPort,
            Http = AnyPort,
            Grpc = AnyPort,
            Log = NullLoggerProvider.Instance,
        });
    }

    private static Task<CommandOutput> Storm(EndPoint? controller, string flags) =>
        CommandOutput.Espalier(["storm", "--openflow", $"{controller}", .. flags.Split(' ')]);
}
