using System.Net;
using Espalier.Control.Primitives;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging.Console;

namespace Espalier.Server;

/// <summary>A running controller. Disposing of it stops it, and leaves the switches' tables as they are.</summary>
internal sealed class ControllerHost : IAsyncDisposable
{
    private static readonly TimeSpan LongestGoodbye = TimeSpan.FromMilliseconds(500);

    private readonly WebApplication app;
    private readonly CancellationTokenSource stopping = new();
    private readonly List<Task> duties = [];

    private ControllerHost(WebApplication app) => this.app = app;

    public static string Version { get; } = typeof(ControllerHost).Assembly.GetName().Version!.ToString(3);

    public Doors Doors => Part<Doors>();

    /// <exception cref="InputException">An option or a file is wrong.</exception>
    /// <exception cref="IOException">A port or the store cannot be had.</exception>
    public static async Task<ControllerHost> StartAsync(ServerOptions options)
    {
        var security = Security.Of(options);
        var files = new ConfigurationSource(options.ConfigFiles, options.Algorithm);
        var doors = new Doors(options);
        var host = new ControllerHost(Build(options, security, files, doors));
        try
        {
            await host.BeginAsync(options, security);
            return host;
        }
        catch
        {
            await host.DisposeAsync();
            throw;
        }
    }

    public T Part<T>()
        where T : notnull => app.Services.GetRequiredService<T>();

    /// <summary>Has the configuration read again, whether or not its files seem to have changed.</summary>
    public void Reload() => Part<ConfigurationSource>().Reload();

    /// <summary>Returns when told to stop, and throws if the controller cannot go on.</summary>
    public async Task RunAsync(CancellationToken stop)
    {
        var told = Task.Delay(Timeout.Infinite, stop);
        var first = await Task.WhenAny([told, .. duties]);
        if (first != told)
        {
            await first;
        }

        Part<ILogger>().Stopping();
    }

    public async ValueTask DisposeAsync()
    {
        await stopping.CancelAsync();
        using var patience = new CancellationTokenSource(LongestGoodbye);
        await Task.WhenAll([.. duties, app.StopAsync(patience.Token)])
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Doors.Dispose();
        await app.DisposeAsync();
        stopping.Dispose();
    }

    private static WebApplication Build(
        ServerOptions options, Security security, ConfigurationSource files, Doors doors)
    {
        var builder = WebApplication.CreateEmptyBuilder(new() { ContentRootPath = AppContext.BaseDirectory });
        AddLog(builder.Logging, options.Log);
        var tallies = new Tallies();
        builder.AddWeb(doors, security, tallies);
        builder.Services
            .AddSingleton<IHostLifetime, CallersLifetime>()
            .AddSingleton(parts => parts.GetRequiredService<ILoggerFactory>().CreateLogger(nameof(Espalier)))
            .AddSingleton(security).AddSingleton(doors).AddSingleton(files).AddSingleton(tallies)
            .AddSingleton(new Journal(tallies.JoinConfirmed))
            .AddSingleton(files.First)
            .AddSingleton<IStore>(_ => options.Etcd is { } etcd ? new EtcdStore(etcd) : new SqliteStore(options.State))
            .AddSingleton<EngineLoop>().AddSingleton<Orders>().AddSingleton<OpenFlowListener>();
        return builder.Build();
    }

    private static void AddLog(ILoggingBuilder logging, ILoggerProvider? provider)
    {
        // The frameworks would log every wrong request as an error. Kestrel's errors are faults of ours.
        logging.SetMinimumLevel(LogLevel.None)
            .AddFilter(nameof(Espalier), LogLevel.Information)
            .AddFilter("Microsoft.AspNetCore.Server.Kestrel", LogLevel.Error);
        if (provider is not null)
        {
            logging.AddProvider(provider);
            return;
        }

        logging.Services.AddSingleton<ConsoleFormatter, LogFormatter>();
        logging.AddConsole(console =>
        {
            console.FormatterName = LogFormatter.FormatterName;
            console.LogToStandardErrorThreshold = LogLevel.Trace;
            console.QueueFullMode = ConsoleLoggerQueueFullMode.DropWrite;
        });
    }

    private async Task BeginAsync(ServerOptions options, Security security)
    {
        var (journal, orders, loop) = (Part<Journal>(), Part<Orders>(), Part<EngineLoop>());
        var log = new EventLog(journal, Part<ILogger>());
        if (Part<IStore>() is EtcdStore etcd)
        {
            var election = new Election(etcd, options.Advertise ?? Reachable(Doors.Grpc), orders, loop, journal);
            duties.Add(election.RunAsync(stopping.Token));
        }
        else
        {
            await orders.LoadAsync();
            loop.Become(Standing.Alone);
        }

        var addresses = Describe(security);
        Part<ILogger>().Listening(Version, addresses);
        if (security.OpenFlowTls is null && !IPAddress.IsLoopback(Doors.OpenFlow.Address))
        {
            journal.Warn($"Whoever reaches {Doors.OpenFlow} can pose as a switch. --openflow-ca would prevent it.");
        }

        duties.Add(log.RunAsync(stopping.Token));
        duties.Add(Part<OpenFlowListener>().RunAsync(stopping.Token));
        duties.Add(Part<ConfigurationSource>().WatchAsync(orders, journal, stopping.Token));
        app.MapWeb();
        await app.StartAsync();
    }

    private static string Reachable(IPEndPoint address) =>
        address.Address.Equals(IPAddress.Any) || address.Address.Equals(IPAddress.IPv6Any)
            ? $"{Dns.GetHostName()}:{address.Port}"
            : $"{address}";

    private string Describe(Security security) =>
        $"OpenFlow on {Doors.OpenFlow}, gRPC on {Doors.Grpc}, "
        + (Doors.Metrics is null ? "" : $"metrics on {Doors.Metrics}, ")
        + $"the map at {(security.ApiTls is null ? "http" : "https")}://{Doors.Http}/";

    /// <summary>Leaves signals to whoever started the host.</summary>
    private sealed class CallersLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
