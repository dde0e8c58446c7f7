using System.CommandLine;
using System.Net;
using Espalier.Core;
using Espalier.Formats;
using Espalier.Simulation;

namespace Espalier.Cli;

/// <summary>Loads a controller with joins from emulated switches, and reports the join rate and latency.</summary>
internal sealed class StormVerb : Verb
{
    private static readonly StormPlan Defaults = new();

    private readonly Option<IPEndPoint> controller = Flags.Address(
        "--openflow", "Where the controller listens for switches [default: 127.0.0.1:6653]");
    private readonly Option<int?> switches = Count(
        "--switches", "Switches, in tiers with two uplinks each", Defaults.Topology.NodeCount, StormPlan.MaxSwitches);
    private readonly Option<string?> topology = new("--topology")
    {
        Description = "A topology file to take the switches and links from instead",
        HelpName = "FILE",
    };
    private readonly Option<int?> hosts = Count(
        "--hosts", "Viewers on each switch", Defaults.HostsPerSwitch, StormPlan.MaxHostsPerSwitch);
    private readonly Option<int?> channels = Count("--channels", "Channels", Defaults.Channels, StormPlan.MaxChannels);
    private readonly Option<IpAddress?> firstGroup = Flags.Value<IpAddress?>(
        "--first-group", "GROUP",
        $"The first channel's address, IPv4 or IPv6; the others follow it [default: {Defaults.FirstGroup}]");
    private readonly Option<ushort?> vlan = Flags.Vlan("The tag of every host's frames [default: none]");
    private readonly Option<int?> joins = Count("--joins", "Joins to send", Defaults.Joins, StormPlan.MaxJoins);
    private readonly Option<int?> rate = Count(
        "--rate", "Joins a second, whether or not the controller keeps up", Defaults.JoinsPerSecond, int.MaxValue);
    private readonly Option<int?> window = Count(
        "--window", "Find the top rate: send without a pause, but keep at most N joins unanswered", null, int.MaxValue);
    private readonly Option<TimeSpan?> timeout = Flags.Value<TimeSpan?>(
        "--timeout", "TIME",
        $"Stop when no join has been served for this long [default: {Defaults.Timeout.InWords()}]");
    private readonly Option<bool> anyAnswer = new("--any-answer")
    {
        Description = "Count a join at its switch's next group-mod, for a controller that does no routing",
    };
    private readonly Option<int?> seed = Flags.Value<int?>(
        "--seed", "N", $"Decides who joins what [default: {Defaults.Seed}]");
    private readonly Option<bool> json = Flags.Json();

    public StormVerb()
        : base("storm", "Load a controller with joins from emulated switches")
    {
        Array.ForEach<Option>([controller, switches, topology, hosts, channels, firstGroup, vlan], Add);
        Array.ForEach<Option>([joins, rate, window, timeout, anyAnswer, seed, json], Add);
        SetAction((command, cancellation) => Task.Run(() => Run(command, cancellation), cancellation));
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier storm --rate 20000",
        "espalier storm --switches 1000 --joins 1000000 --window 20000",
        "espalier storm --first-group ff15::1 --vlan 100",
        "espalier storm --topology Geant.graphml --channels 200 --json",
    ];

    private static Option<int?> Count(string name, string description, int? fallback, int max) =>
        Flags.Count(name, max, fallback is null ? description : $"{description} [default: {fallback}]");

    private static void Print(ParseResult command, StormResult result) => command.PrintTable(
    [
        ["Offered", $"{result.Joins:N0} joins, {result.OfferedPerSecond:N0} a second"],
        ["Served", $"{result.Served:N0} in {result.Seconds:0.###} s, {result.ServedPerSecond:N0} a second"],
        ["Refused", result.Refused == 0 ? "0" : $"{result.Refused:N0}; the controller's log and metrics say why"],
        [
            "Join time",
            result.JoinMs is var (median, p90, p99, max)
                ? $"median {median:0.##} ms, 90% {p90:0.##} ms, 99% {p99:0.##} ms, longest {max:0.##} ms"
                : "none was served",
        ],
    ]);

    private void Run(ParseResult command, CancellationToken cancellation)
    {
        var plan = Plan(command);
        var address = command.GetValue(controller) ?? new IPEndPoint(IPAddress.Loopback, 6653);
        using var storm = new Storm(plan, cancellation);
        command.Note($"Connecting {plan.Topology.NodeCount:N0} switches with {plan.Viewers:N0} viewers to {address}");
        storm.Connect(address);
        command.Note($"Sending {plan.Joins:N0} joins to {plan.Channels.Counted("channel")}");
        var result = storm.Run();
        if (command.GetValue(json))
        {
            command.PrintJson(result);
        }
        else
        {
            Print(command, result);
        }

        storm.Unplug();
    }

    private StormPlan Plan(ParseResult command)
    {
        var plan = Defaults with
        {
            Topology = Network(command),
            HostsPerSwitch = command.GetValue(hosts) ?? Defaults.HostsPerSwitch,
            Channels = command.GetValue(channels) ?? Defaults.Channels,
            FirstGroup = command.GetValue(firstGroup) ?? Defaults.FirstGroup,
            Vlan = command.GetValue(vlan) ?? Defaults.Vlan,
            JoinsPerSecond = command.GetValue(rate)
                ?? (command.GetValue(window) is null ? Defaults.JoinsPerSecond : int.MaxValue),
            Window = command.GetValue(window) ?? Defaults.Window,
            Timeout = command.GetValue(timeout) ?? Defaults.Timeout,
            CountsAnswers = command.GetValue(anyAnswer),
            Seed = command.GetValue(seed) ?? Defaults.Seed,
        };
        var possible = (long)plan.Viewers * plan.Channels;
        plan = plan with { Joins = command.GetValue(joins) ?? (int)Math.Min(Defaults.Joins, possible) };
        return plan.ValidationError is { } problem ? throw new InputException(problem) : plan;
    }

    private Topology Network(ParseResult command)
    {
        if (command.GetValue(topology) is not { } path)
        {
            return command.GetValue(switches) is { } count ? StormPlan.Tiers(count) : Defaults.Topology;
        }

        if (command.GetValue(switches) is not null)
        {
            throw new InputException("give --switches or --topology, not both");
        }

        var diagnostics = new DiagnosticBag();
        var file = TopologyFile.Read(TextFile.Read(path, diagnostics));
        command.Warn(diagnostics.Warnings);
        diagnostics.ThrowIfFailed();
        return file.Topology;
    }
}
