using System.CommandLine;
using Espalier.Api.V1;

namespace Espalier.Cli;

/// <summary>Asks the controller why a host has a channel, or has not.</summary>
internal sealed class WhyVerb : Verb
{
    private readonly Argument<string> host = new("HOST") { Description = "An IP or MAC address, or a port" };
    private readonly Argument<string> group = LiveCommand.Group();
    private readonly Option<string?> at = HistoryVerb.Time("--at", "Answer for a past time");

    public WhyVerb()
        : base("why", "Say why a host has a channel, or what stands in the way")
    {
        Add(host);
        Add(group);
        Add(at);
        this.SetLiveAction(RunAsync);
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier why 10.0.0.3 239.1.1.1", "espalier why 10.0.0.3 News",
        "espalier why s3:1 News --at \"yesterday 20:15\"",
    ];

    private async Task<int> RunAsync(ParseResult command, ControllerConnection controller)
    {
        var request = new WhyRequest
        {
            Host = command.GetRequiredValue(host),
            Group = command.GetRequiredValue(group),
            At = HistoryVerb.TimeOf(command, at),
        };
        var answer = await controller.CallAsync((client, options) => client.WhyAsync(request, options));
        return command.Show(answer, answer.Text.Split('\n'));
    }
}
