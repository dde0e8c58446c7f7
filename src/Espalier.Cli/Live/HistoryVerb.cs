using System.CommandLine;
using Espalier.Api.V1;
using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Cli;

/// <summary>Lists past events, with the length of each fault.</summary>
internal sealed class HistoryVerb : Verb
{
    /// <summary>How many events are listed without <c>--since</c>.</summary>
    private const int Latest = 100;

    private readonly Argument<string> who =
        new("WHO") { Description = "Only this host, port, channel, link or switch", Arity = ArgumentArity.ZeroOrOne };

    private readonly Option<string?> since = Time("--since", $"All events from then on, and not the last {Latest}");
    private readonly Option<string?> until = Time("--until", "None after then");

    public HistoryVerb()
        : base("history", "List past events, and how long each fault lasted")
    {
        Add(who);
        Add(since);
        Add(until);
        this.SetLiveAction(RunAsync);
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier history", "espalier history News --since 2h", "espalier history s1-s2",
        "espalier history 10.0.0.3 --since \"yesterday 20:00\" --until \"yesterday 20:30\"",
    ];

    public static Option<string?> Time(string name, string description) =>
        LiveCommand.Text(name, "TIME", $"{description}: ISO 8601, 20:15, 'yesterday 20:15', or 90s for that long ago");

    /// <summary>
    /// The time with the user's own zone, since the controller's may be another. Empty if none is given.
    /// </summary>
    public static string TimeOf(ParseResult command, Option<string?> option)
    {
        try
        {
            return command.GetValue(option) is { } text ? $"{Moment.Parse(text, TimeProvider.System)}" : "";
        }
        catch (FormatException failure)
        {
            throw new InputException($"{option.Name}: {failure.Message}");
        }
    }

    private async Task<int> RunAsync(ParseResult command, ControllerConnection controller)
    {
        var request = new ListHistoryRequest
        {
            Who = command.GetValue(who) ?? "",
            Since = TimeOf(command, since),
            Until = TimeOf(command, until),
        };
        (request.Latest, request.PageSize) = request.Since == "" ? (true, Latest + 1) : (false, 5000);
        var events = await controller.ListAsync(
            (client, token, options) => client.ListHistoryAsync(new(request) { PageToken = token }, options),
            page => (page.Events.AsEnumerable(), page.NextPageToken));
        if (request.Latest && events.Count > Latest)
        {
            events.RemoveAt(0);
            command.Note($"These are the last {Latest} events. --since lists earlier ones.");
        }

        return command.ShowTable(
            "events",
            events,
            ("TIME", one => $"{one.Time.ToDateTime().ToLocalTime():yyyy-MM-dd HH:mm:ss.fff}"),
            ("LASTED", one =>
                one.HasLastedSeconds ? Durations.Roughly(TimeSpan.FromSeconds(one.LastedSeconds), one.Unended) : ""),
            ("EVENT", one => one.Text));
    }
}
