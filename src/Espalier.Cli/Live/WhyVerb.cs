using System.CommandLine;
using Espalier.Api.V1;

namespace Espalier.Cli;

/// <summary>Asks the controller why a host has a channel, or has not.</summary>
internal sealed class WhyVerb : Verb
{
    private readonly Argument<string> host = new("HOST") { Description = "An IP or MAC address, or a port" };
    private readonly Argument<string> group = LiveCommand.Group();

    public WhyVerb()
        : base("why", "Say why a host has a channel, or what stands in the way")
    {
        Add(host);
        Add(group);
        this.SetLiveAction(RunAsync);
    }

    public override IEnumerable<string> Examples => ["espalier why 10.0.0.3 239.1.1.1", "espalier why 10.0.0.3 News"];

    private async Task<int> RunAsync(ParseResult command, ControllerConnection controller)
    {
        var request = new WhyRequest { Host = command.GetRequiredValue(host), Group = command.GetRequiredValue(group) };
        var answer = await controller.CallAsync((client, options) => client.WhyAsync(request, options));
        return command.Show(answer, answer.Text.Split('\n'));
    }
}
