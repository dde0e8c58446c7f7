using System.Net;
using Espalier.Server.History;
using Espalier.Server.Intents;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Standby;
using Espalier.Server.Store;
using Espalier.Server.Telemetry;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Hosting.Systemd;
using Microsoft.Extensions.Logging.Console;

namespace Espalier.Server.Hosting;

/// <summary>A running controller. Disposing of it stops it, and leaves the switches' tables as they are.</summary>
public sealed class ControllerHost : IAsyncDisposable
{
    private static readonly TimeSpan ShutdownTimeout = TimeSpan.FromMilliseconds(500);

    private readonly WebApplication app;
    private readonly CancellationTokenSource stopping = new();
    private readonly List<Task> backgroundTasks = [];

    private ControllerHost(WebApplication app) => this.app = app;

    public Listeners Listeners => Service<Listeners>();

    /// <exception cref="InputException">An option or a file is wrong.</exception>
    /// <exception cref="IOException">A port cannot be bound, or the store cannot be read.</exception>
    public static async Task<ControllerHost> StartAsync(ServerOptions options)
    {
        // On a system that is too old for SQLite, the start fails here, and not the first stored change.
        SQLitePCL.Batteries_V2.Init();
        var security = SecuritySettings.Of(options);
        var memory = new RunMemory(options);
        var watcher = new ConfigurationWatcher(options.ConfigFiles, options.Algorithm, memory.FilledFiles);
        var listeners = new Listeners(options);
        var host = new ControllerHost(Build(options, memory.State, security, watcher, listeners));
        try
        {
            await host.StartServicesAsync(options, security, memory);
            return host;
        }
        catch
        {
            await host.DisposeAsync();
            throw;
        }
    }

    public T Service<T>()
        where T : notnull => app.Services.GetRequiredService<T>();

    /// <summary>Reads the configuration again, whether or not its files seem to have changed.</summary>
    public void Reload() => Service<ConfigurationWatcher>().Reload();

    /// <summary>Returns when told to stop, and throws if the controller cannot go on.</summary>
    public async Task RunAsync(CancellationToken stop)
    {
        var stopped = Task.Delay(Timeout.Infinite, stop);
        var first = await Task.WhenAny([stopped, .. backgroundTasks]);
        if (first != stopped)
        {
            await first;
        }

        Service<ILogger>().Stopping();
    }

    public async ValueTask DisposeAsync()
    {
        await stopping.CancelAsync();
        using var timeout = new CancellationTokenSource(ShutdownTimeout);
        await Task.WhenAll([.. backgroundTasks, app.StopAsync(timeout.Token)])
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Listeners.Dispose();
        await app.DisposeAsync();
        stopping.Dispose();
    }

    private static WebApplication Build(
        ServerOptions options, string state, SecuritySettings security, ConfigurationWatcher watcher,
            Listeners listeners)
    {
        var builder = WebApplication.CreateEmptyBuilder(new() { ContentRootPath = AppContext.BaseDirectory });
        AddLog(builder.Logging, options.Log);
        var clock = new MonotonicClock(options.Time);
        var serverMetrics = new ServerMetrics();
        builder.AddWeb(listeners, security, serverMetrics);
        builder.Services
            .AddSingleton<IHostLifetime, NoSignalsLifetime>()
            .AddSingleton(provider => provider.GetRequiredService<ILoggerFactory>().CreateLogger(nameof(Espalier)))
            .AddSingleton(options.Time)
            .AddSingleton(clock)
            .AddSingleton(listeners)
            .AddSingleton(watcher)
            .AddSingleton(serverMetrics)
            .AddSingleton(new Journal(clock, serverMetrics.OnJoinConfirmed))
            .AddSingleton(watcher.Initial)
            .AddSingleton<IStore>(_ => options.Etcd is { } etcd ? new EtcdStore(etcd) : new SqliteStore(state))
            .AddSingleton(new LinkFile(state, options.Time))
            .AddSingleton<EngineLoop>()
            .AddSingleton<IntentRegistry>()
            .AddSingleton(provider => ActivatorUtilities.CreateInstance<Recorder>(provider, state))
            .AddSingleton(provider => new OpenFlowListener(
                listeners.AllOpenFlow.Select(listeners.SocketAt),
                security.OpenFlowTls,
                security.Users,
                provider.GetRequiredService<EngineLoop>(),
                provider.GetRequiredService<Journal>(),
                serverMetrics,
                options.Time));
        return builder.Build();
    }

    private static void AddLog(ILoggingBuilder logging, ILoggerProvider? provider)
    {
        // The frameworks would log every wrong request as an error. Kestrel's errors are our own bugs.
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

    private async Task StartServicesAsync(ServerOptions options, SecuritySettings security, RunMemory memory)
    {
        var (journal, intents, loop) = (Service<Journal>(), Service<IntentRegistry>(), Service<EngineLoop>());
        var clock = Service<MonotonicClock>();
        var log = new EventLog(journal, clock, Service<ILogger>());

        // Like the log, these follow the journal from when they are made.
        var recorder = Service<Recorder>();
        var links = new LinkRecorder(Service<LinkFile>(), journal, loop, options.Time);
        var warmUps = options.WarmUp is { } warmUp ? new WarmUpQueue(warmUp, Service<ILogger>()) : null;
        if (warmUps is not null)
        {
            warmUps.Add(intents.Effective);
            intents.Published += warmUps.Add;
        }

        if (Service<IStore>() is EtcdStore etcd)
        {
            var address = options.Advertise ?? AdvertisedAddress(Listeners.Grpc);
            var election = new Election(etcd, address, memory.State, intents, loop, journal, options.Time);
            backgroundTasks.Add(election.RunAsync(stopping.Token));
        }
        else
        {
            await intents.LoadAsync();
            loop.SetLeadership(Leadership.Standalone);
        }

        var addresses = Describe(security);
        Service<ILogger>().Listening(Product.Version, addresses);
        if (security.OpenFlowTls is null && !IPAddress.IsLoopback(Listeners.OpenFlow.Address))
        {
            journal.Warn(
                $"Whoever reaches {Listeners.OpenFlow} can pose as a switch. --openflow-ca would prevent it.");
        }

        Remember(memory, Service<ConfigurationWatcher>(), journal);
        backgroundTasks.Add(log.RunAsync(stopping.Token));
        backgroundTasks.Add(recorder.RunAsync(stopping.Token));
        backgroundTasks.Add(links.RunAsync(stopping.Token));
        backgroundTasks.Add(Service<OpenFlowListener>().RunAsync(stopping.Token));
        backgroundTasks.Add(Service<ConfigurationWatcher>().WatchAsync(intents, journal, clock, stopping.Token));
        backgroundTasks.Add(new LocalSidecar(loop, Service<ILogger>()).RunAsync(stopping.Token));
        app.MapWeb();
        await app.StartAsync();
        var notifier = new ServiceNotifier(new SystemdNotifier(), ServiceNotifier.WatchdogOfUnit, loop, options.Time);
        backgroundTasks.Add(notifier.RunAsync(stopping.Token));

        // Last, so that it does not compete with the start for the processors.
        if (warmUps is not null)
        {
            backgroundTasks.Add(warmUps.RunAsync(stopping.Token));
        }
    }

    private static void Remember(RunMemory memory, ConfigurationWatcher watcher, Journal journal)
    {
        void Warn(string? text) => Array.ForEach<string>(text is null ? [] : [text], journal.Warn);
        Warn(memory.Notice);
        Warn(memory.Save(watcher.FilledFiles));
        watcher.Applied += () => Warn(memory.Save(watcher.FilledFiles));
    }

    private static string AdvertisedAddress(IPEndPoint address) =>
        address.Address.Equals(IPAddress.Any) || address.Address.Equals(IPAddress.IPv6Any)
            ? $"{Dns.GetHostName()}:{address.Port}"
            : $"{address}";

    private string Describe(SecuritySettings security) =>
        $"OpenFlow on {string.Join(" and ", Listeners.AllOpenFlow)}, gRPC on {Listeners.Grpc}, "
        + (Listeners.Metrics is null ? "" : $"metrics on {Listeners.Metrics}, ")
        + $"the map at {(security.ApiTls is null ? "http" : "https")}://{Listeners.Http}/";

    /// <summary>Leaves signals to whoever started the host.</summary>
    private sealed class NoSignalsLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
