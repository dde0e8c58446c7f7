using System.CommandLine;
using System.Net;
using System.Runtime.InteropServices;
using Espalier.Formats;
using Espalier.Server.Hosting;
using Espalier.Server.Primitives;
using Espalier.Server.Store;
using Espalier.Simulation;

namespace Espalier.Cli;

/// <summary>Runs the controller until SIGTERM or Ctrl-C. SIGHUP has the configuration read again.</summary>
internal sealed class RunVerb : Verb
{
    private static readonly ServerOptions Defaults = new();

    /// <summary>The port that OpenFlow had before 6653 was assigned to it. Many scripts still name it.</summary>
    private static readonly IPEndPoint OlderOpenFlow = new(IPAddress.Loopback, 6633);

    private readonly Option<string[]> config = new("--config")
    {
        Description = "A configuration, read again when it changes. Of several, the later wins",
        HelpName = "FILE",
    };

    private readonly Option<string?> algorithm = new("--algorithm")
    {
        Description = "The multicast algorithm of channels that name none",
        HelpName = "NAME",
    };

    private readonly PluginOption plugins = new();

    public RunVerb()
        : base("run", "Run the controller")
    {
        Add(config);
        Add(algorithm);
        Add(plugins);
        AddText("--state", "DIR", $"Where changes made by commands are kept [default: {ServerOptions.DefaultState}]");
        AddAddress("--openflow", $"Where switches connect [default: {Defaults.OpenFlow}, and {OlderOpenFlow} if free]");
        AddAddress("--http", $"The map, the metrics and the JSON API [default: {Defaults.Http}]");
        AddAddress("--grpc", $"The API that commands use [default: {Defaults.Grpc}]");
        AddAddress("--metrics", "A further port, with metrics and health alone, that needs no token");
        AddText("--token-file", "FILE", "The token that every client must show");
        AddText("--read-token-file", "FILE", "A second token, which can only read");
        AddTls("--tls", "the HTTP and gRPC ports", authority: null);
        Add(new Option<bool>("--insecure") { Description = "Open the API to everyone, without a token" });
        AddTls("--openflow", "the OpenFlow port", "The authority that must have signed each switch's certificate");
        AddText("--etcd", "URL", "Keep the store in etcd, and elect a leader there. Commas part several members");
        AddText("--etcd-prefix", "KEY", $"What this network's keys start with [default: {new EtcdOptions("").Prefix}]");
        AddTls("--etcd", "this client of etcd", "The authority that signed etcd's certificate");
        AddText("--advertise", "HOST:PORT", "Where a standby sends clients while this one leads [default: --grpc]");
        SetAction(RunAsync);
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier run",
        "espalier run --config espalier.yaml --openflow 192.0.2.1:6653 --metrics 192.0.2.1:9655",
        "espalier run --config espalier.yaml --etcd http://127.0.0.1:2379",
        "espalier run --plugin widest.py --algorithm widest",
    ];

    private static TlsFiles Tls(ParseResult command, string flag, bool authority = true) => new(
        flag,
        command.GetValue<string>($"{flag}-cert"),
        command.GetValue<string>($"{flag}-key"),
        authority ? command.GetValue<string>($"{flag}-ca") : null);

    private static EtcdOptions? Etcd(ParseResult command)
    {
        var (prefix, tls) = (command.GetValue<string>("--etcd-prefix"), Tls(command, "--etcd"));
        if (command.GetValue<string>("--etcd") is not { } urls)
        {
            return prefix is null && !tls.IsSet ? null : throw new InputException("The --etcd-… options need --etcd.");
        }

        var etcd = new EtcdOptions(urls) { Tls = tls };
        return etcd with { Prefix = prefix ?? etcd.Prefix };
    }

    private void AddText(string name, string placeholder, string description) => Add(Flags.Parsed(
        name, placeholder, description, text => text == "" ? throw new FormatException("must not be empty") : text));

    private void AddAddress(string name, string description) => Add(Flags.Address(name, description));

    private void AddTls(string flag, string whose, string? authority)
    {
        AddText($"{flag}-cert", "FILE", $"The PEM certificate of {whose}");
        AddText($"{flag}-key", "FILE", "Its private key");
        if (authority is not null)
        {
            AddText($"{flag}-ca", "FILE", authority);
        }
    }

    private async Task<int> RunAsync(ParseResult command, CancellationToken stop)
    {
        // Unhandled, a SIGHUP during the start would end the process.
        ControllerHost? running = null;
        using var hangUp = PosixSignalRegistration.Create(PosixSignal.SIGHUP, signal =>
        {
            signal.Cancel = true;
            running?.Reload();
        });
        using var added = plugins.Load(command, followsEdits: true);
        await using var host = await ControllerHost.StartAsync(new ServerOptions
        {
            ConfigFiles = [.. command.GetValue(config) ?? []],
            Algorithm = command.GetValue(algorithm) is { } name
                ? algorithm.Resolve(() => AlgorithmNames.Multicast(name).Name)
                : null,
            State = command.GetValue<string>("--state"),
            OpenFlow = command.GetValue<IPEndPoint>("--openflow") ?? Defaults.OpenFlow,
            OpenFlowIfFree = command.GetValue<IPEndPoint>("--openflow") is null ? OlderOpenFlow : null,
            Http = command.GetValue<IPEndPoint>("--http") ?? Defaults.Http,
            Grpc = command.GetValue<IPEndPoint>("--grpc") ?? Defaults.Grpc,
            Metrics = command.GetValue<IPEndPoint>("--metrics"),
            TokenFile = command.GetValue<string>("--token-file"),
            ReadTokenFile = command.GetValue<string>("--read-token-file"),
            ApiTls = Tls(command, "--tls", authority: false),
            OpenFlowTls = Tls(command, "--openflow"),
            Insecure = command.GetValue<bool>("--insecure"),
            Etcd = Etcd(command),
            Advertise = command.GetValue<string>("--advertise"),

            // A user's code is not run on a network that the user never made.
            WarmUp = Environment.GetEnvironmentVariable("ESPALIER_WARM_UP") == "0"
                ? null
                : used => WarmUp.RunTwice(added.Added.Any(each => each.Name == used) ? null : used),
        });
        running = host;
        await host.RunAsync(stop);
        running = null;
        return ExitCode.Done;
    }
}
