using System.CommandLine;
using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using Espalier.Formats;
using Espalier.Server.Hosting;
using Espalier.Sidecar.Bridges;

namespace Espalier.Cli;

/// <summary>Sets an Open vSwitch bridge of this machine up for Espalier. No controller has to be running.</summary>
internal sealed class ConnectVerb : Verb
{
    private static readonly IPEndPoint Default = new ServerOptions().OpenFlow;

    private readonly Argument<string> bridge = new("bridge") { Description = "The bridge's name, such as br0" };
    private readonly Option<bool> json = Flags.Json();
    private readonly Option<string[]> controllers = new("--openflow")
    {
        Description = $"A controller, with ssl: before it for TLS. Repeat it for a standby [default: {Default}]",
        HelpName = "HOST:PORT",
    };

    public ConnectVerb()
        : base("connect", "Set an Open vSwitch bridge up for Espalier, and point it at the controllers")
    {
        Add(bridge);
        Add(controllers);
        Add(json);
        SetAction(RunAsync);
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier connect br0",
        "espalier connect br0 --openflow 192.0.2.1:6653 --openflow 192.0.2.2:6653",
        "espalier connect br0 --openflow ssl:192.0.2.1:6653",
    ];

    /// <summary>A name is looked up here, since Open vSwitch may have been built without a resolver.</summary>
    private static string TargetOf(string text)
    {
        var (scheme, rest) = text.Split(':', 2) is [("tcp" or "ssl") and var given, var after] ? (given, after)
            : ("tcp", text);
        rest = ushort.TryParse(rest, out _) ? $"{Default.Address}:{rest}" : rest;
        if (!Uri.TryCreate($"{scheme}://{rest}", UriKind.Absolute, out var uri)
            || uri is not { Host: not "", PathAndQuery: "/" })
        {
            throw new InputException($"--openflow: {text.Quoted()} is not a host and a port, such as 192.0.2.1:6653");
        }

        try
        {
            var address = Dns.GetHostAddresses(uri.IdnHost).MinBy(each => each.AddressFamily)!;
            return $"{scheme}:{new IPEndPoint(address, uri.Port > 0 ? uri.Port : Default.Port)}";
        }
        catch (Exception failure) when (failure is SocketException or ArgumentException)
        {
            throw new InputException($"--openflow: {uri.Host.Quoted()} is not the address or name of a host");
        }
    }

    private async Task<int> RunAsync(ParseResult command, CancellationToken stop)
    {
        var name = command.GetRequiredValue(bridge);
        var targets = (command.GetValue(controllers) ?? []).DefaultIfEmpty($"{Default}").Select(TargetOf).Distinct()
            .ToList();
        var (id, warning) = await BridgeSetup.ConnectAsync(name, targets, stop);
        if (warning is not null)
        {
            command.InvocationConfiguration.Error.WriteLine($"warning: {warning}.");
        }

        if (command.GetValue(json))
        {
            command.PrintJson(new JsonObject
            {
                ["bridge"] = name,
                ["datapath_id"] = $"{id:x16}",
                ["controllers"] = new JsonArray([.. targets.Select(target => (JsonNode)target)]),
                ["in_band"] = warning is not null,
            });
        }
        else
        {
            command.Print($"{name} has the id {id:x16}, and connects to {string.Join(" and ", targets)}.");
        }

        return ExitCode.Done;
    }
}
