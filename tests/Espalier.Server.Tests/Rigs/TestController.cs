using System.Collections.Concurrent;
using System.Net;
using Espalier.Cli;
using Grpc.Net.Client;
using Microsoft.Extensions.Logging;

namespace Espalier.Server.Tests;

/// <summary>A whole controller in this process, on free ports of loopback, with its clients.</summary>
internal sealed class TestController : IAsyncDisposable
{
    private readonly Lines log = new();
    private readonly ServerOptions options;
    private GrpcChannel channel = null!;
    private bool stopped;

    private TestController(string configuration, Func<ServerOptions, ServerOptions> adjust)
    {
        var any = new IPEndPoint(IPAddress.Loopback, 0);
        options = adjust(new ServerOptions
        {
            ConfigFiles = [Configure(configuration)],
            State = Folder.PathOf("state"),
            OpenFlow = any,
            Http = any,
            Grpc = any,
            Log = log,
        });
    }

    public ScratchFolder Folder { get; } = new();

    public ControllerHost Host { get; private set; } = null!;

    public V1.Controller.ControllerClient Api => new(channel);

    public HttpClient Http { get; private set; } = null!;

    public string Log => string.Join('\n', log.Written);

    public static async Task<TestController> StartAsync(
        string configuration = "", Func<ServerOptions, ServerOptions>? adjust = null)
    {
        var running = new TestController(configuration, adjust ?? (options => options));
        try
        {
            await running.RestartAsync();
            return running;
        }
        catch
        {
            running.Folder.Dispose();
            throw;
        }
    }

    /// <summary>Runs a command line in this process.</summary>
    public static async Task<(int Code, string Output, string Error)> EspalierAsync(params string[] words)
    {
        using StringWriter output = new(), error = new();
        return (await CommandLine.RunAsync(words, output, error), $"{output}", $"{error}");
    }

    /// <summary>The first error in the log. Any that is not taken fails the test.</summary>
    public string? TakeError() => log.Errors.TryDequeue(out var error) ? error : null;

    public string Configure(string configuration) => Folder.Write("espalier.yaml", configuration);

    public Task<(int Code, string Output, string Error)> TryAsync(string line) =>
        EspalierAsync([.. line.Split(' '), "--grpc", $"{Host.Listeners.Grpc}"]);

    /// <summary>Runs a command against this controller. It must succeed.</summary>
    public async Task<string> CommandAsync(string line)
    {
        var (code, output, error) = await TryAsync(line);
        Assert.True(code == 0, error);
        return output;
    }

    public async Task<V1.ControllerStatus> StatusAsync() => await Api.GetStatusAsync(new());

    public async Task<List<string>> ChannelsAsync() =>
        [.. (await Api.ListChannelsAsync(new())).Channels.Select(one => one.Group)];

    public Task UntilViewersAsync(int served, int waiting = 0) =>
        Until(
            async () => await StatusAsync() is var now && (now.Viewers, now.Waiting) == (served, waiting),
            $"{served} served, {waiting} waiting");

    /// <summary>The sum of the series whose lines start with this text.</summary>
    public async Task<double> MetricAsync(string start) => (await Http.GetStringAsync("/metrics")).Split('\n')
        .Where(line => line.StartsWith(start, StringComparison.Ordinal))
        .Sum(line => double.Parse(line[line.LastIndexOf(' ')..]));

    public Task<double> RefusalsAsync(string cause) => MetricAsync($"espalier_refusals_total{{cause=\"{cause}\"}}");

    /// <summary>Starts a new controller on the same files, and on new ports.</summary>
    public async Task RestartAsync()
    {
        await StopAsync();
        Host = await ControllerHost.StartAsync(options);
        stopped = false;
        channel = GrpcChannel.ForAddress(
            $"http://{Host.Listeners.Grpc}",
            new() { HttpHandler = new SocketsHttpHandler { UseProxy = false }, DisposeHttpClient = true });
        Http = new HttpClient(new SocketsHttpHandler { UseProxy = false })
        {
            BaseAddress = new Uri($"http://{Host.Listeners.Metrics ?? Host.Listeners.Http}"),
        };
    }

    public async Task StopAsync()
    {
        if (Host is not null && !stopped)
        {
            stopped = true;
            Http.Dispose();
            channel.Dispose();
            await Host.DisposeAsync();
        }
    }

    public async ValueTask DisposeAsync()
    {
        await StopAsync();
        Folder.Dispose();
        Assert.True(log.Errors.IsEmpty, string.Join('\n', log.Errors));
        log.Dispose();
    }

    private sealed class Lines : ILoggerProvider, ILogger
    {
        public ConcurrentQueue<string> Written { get; } = [];

        public ConcurrentQueue<string> Errors { get; } = [];

        public ILogger CreateLogger(string categoryName) => this;

        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(
            LogLevel logLevel,
            EventId eventId,
            TState state,
            Exception? exception,
            Func<TState, Exception?, string> formatter) =>
            (logLevel < LogLevel.Error ? Written : Errors).Enqueue($"{formatter(state, exception)}{exception}");

        public void Dispose() => Written.Clear();
    }
}
