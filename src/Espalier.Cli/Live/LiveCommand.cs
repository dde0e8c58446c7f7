using System.CommandLine;
using System.Text.Json.Nodes;
using Espalier.Core;
using Espalier.Formats;
using Espalier.Server.Hosting;
using Espalier.Server.Primitives;
using Google.Protobuf;
using Grpc.Core;

namespace Espalier.Cli;

/// <summary>
/// What the commands that talk to a running controller share: their options, errors and ways of printing.
/// </summary>
internal static class LiveCommand
{
    private static readonly JsonFormatter Formatter = new(JsonFormatter.Settings.Default.WithFormatDefaultValues(true));

    /// <summary>The columns of features that many networks do without. They are left out if empty.</summary>
    private static readonly string[] ShownIfUsed =
        ["VLAN", "VIEWER VLANS", "DETOURS", "PROTECTION", "PORT NAME", "PINNED"];

    /// <summary>Gives a command the options that reach a controller, and its action.</summary>
    public static void SetLiveAction(this Command command, Func<ParseResult, ControllerConnection, Task<int>> action)
    {
        var fallback = $"{new ServerOptions().Grpc}";
        var grpc = Text(
            "--grpc", "HOST:PORT", $"The controller, or several with commas [default: $ESPALIER_GRPC, {fallback}]");
        var token = Text("--token-file", "FILE", "The token that it wants [default: $ESPALIER_TOKEN_FILE]");
        var authority = Text("--tls-ca", "FILE", "Use TLS, and trust this authority [default: $ESPALIER_TLS_CA]");
        foreach (var option in new Option[] { Flags.Json(), grpc, token, authority })
        {
            command.Add(option);
        }

        command.SetAction(async (parsed, stop) =>
        {
            using var controller = new ControllerConnection(
                (Setting(parsed, grpc) ?? fallback).Split(',', StringSplitOptions.TrimEntries),
                Setting(parsed, token) is { } path ? SecuritySettings.ReadToken(path) : null,
                new TlsFiles("--tls", Authority: Setting(parsed, authority)),
                stop);
            try
            {
                return await action(parsed, controller);
            }
            catch (RpcException failure)
            {
                stop.ThrowIfCancellationRequested();
                throw ToUserError(failure);
            }
        });
    }

    public static Option<string?> Text(string name, string placeholder, string description) =>
        new(name) { Description = description, HelpName = placeholder };

    public static Argument<string> Group(bool optional = false) => new("GROUP")
    {
        Description = optional ? "Only this group, range or channel" : "A group's address, or a channel's name",
        Arity = optional ? ArgumentArity.ZeroOrOne : ArgumentArity.ExactlyOne,
    };

    public static bool WantsJson(this ParseResult command) => command.GetValue<bool>("--json");

    /// <summary>The message as the HTTP API gives it, on one line.</summary>
    public static string AsJson(this IMessage message) => Formatter.Format(message);

    /// <summary>Prints an answer as JSON if that was asked for, and otherwise as the lines given.</summary>
    public static int Show(this ParseResult command, IMessage answer, params IEnumerable<string> lines)
    {
        if (command.WantsJson())
        {
            command.PrintJson(JsonNode.Parse(answer.AsJson())!);
            return ExitCode.Done;
        }

        foreach (var line in lines)
        {
            command.Print(line);
        }

        return ExitCode.Done;
    }

    /// <summary>
    /// Prints a list as JSON under its name if that was asked for, and otherwise by the action given.
    /// </summary>
    public static int ShowAll<T>(this ParseResult command, string name, List<T> items, Action print)
        where T : IMessage
    {
        if (command.WantsJson())
        {
            var list = new JsonArray([.. items.Select(item => JsonNode.Parse(item.AsJson()))]);
            command.PrintJson(new JsonObject { [name] = list });
        }
        else if (items.Count == 0)
        {
            command.Print($"No {name}.");
        }
        else
        {
            print();
        }

        return ExitCode.Done;
    }

    /// <summary>Like <see cref="ShowAll"/>, with a table for people.</summary>
    public static int ShowTable<T>(
        this ParseResult command, string name, List<T> items, params (string Heading, Func<T, string> Cell)[] columns)
        where T : IMessage
    {
        var shown = Array.FindAll(columns, column =>
            !ShownIfUsed.Contains(column.Heading) || items.Exists(one => column.Cell(one) != ""));
        return command.ShowAll(name, items, () => command.PrintTable(items
            .Select(item => Array.ConvertAll(shown, column => column.Cell(item) is { Length: > 0 } cell ? cell : "-"))
            .Prepend(Array.ConvertAll(shown, column => column.Heading))));
    }

    /// <summary>The cell for a VLAN that a setting names.</summary>
    public static string AsVlan(this uint vlan) => vlan == 0 ? "untagged" : $"{vlan}";

    /// <summary>A port such as <c>s1:3</c>, behind its name if it has one.</summary>
    public static string Named(this string port, string name) => name == "" ? port : $"{name} ({port})";

    /// <summary>What spoils a served viewer's picture, or could, with a comma before each.</summary>
    public static string Faults(this Api.V1.Viewer viewer) => (viewer.OffAir ? ", off air" : "")
        + (viewer.Lossy ? ", lossy" : "") + (viewer.Unprotected ? ", unprotected" : "");

    /// <summary>Nothing for zero.</summary>
    public static string AsRate(this double bitsPerSecond) => bitsPerSecond == 0
        ? ""
        : $"{new Rate((long)bitsPerSecond)}";

    public static string InWords(this Api.V1.DetourPath detour) =>
        $"round {detour.Link.From} → {detour.Link.To}: "
        + string.Join(" → ", detour.Path.Select(hop => hop.To).Prepend(detour.Link.From))
        + (detour.AddedDelayMs > 0 ? $", {detour.AddedDelayMs.AsDelay()} more" : "") + (detour.InUse ? ", in use" : "");

    public static string AsDelay(this double milliseconds) => TimeSpan.FromMilliseconds(milliseconds).InWords();

    private static string? Setting(ParseResult parsed, Option<string?> option) => parsed.GetValue(option)
        ?? (Environment.GetEnvironmentVariable($"ESPALIER{option.Name[1..].Replace('-', '_').ToUpperInvariant()}")
            is { Length: > 0 } value ? value : null);

    private static Exception ToUserError(RpcException failure) => failure.StatusCode switch
    {
        StatusCode.InvalidArgument or StatusCode.NotFound or StatusCode.AlreadyExists
            or StatusCode.FailedPrecondition => new InputException(failure.Status.Detail),
        StatusCode.Unauthenticated => new IOException($"{failure.Status.Detail} --token-file gives it."),
        _ => new IOException(failure.Status.Detail),
    };
}
