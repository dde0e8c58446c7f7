using System.CommandLine;
using Espalier.Api.V1;
using Grpc.Core;

namespace Espalier.Cli;

/// <summary>Prints events until it is stopped. With <c>--json</c>, each is one line.</summary>
internal sealed class WatchVerb : Verb
{
    private readonly Argument<string> group = LiveCommand.Group(optional: true);
    private readonly Option<bool> skipViewers = new("--skip-viewers") { Description = "Leave out joins and leaves" };
    private readonly Option<bool> messages = new("--messages") { Description = "Also print the agents' messages" };

    public WatchVerb()
        : base("watch", "Print events as they happen")
    {
        Add(group);
        Add(skipViewers);
        Add(messages);
        this.SetLiveAction(RunAsync);
    }

    public override IEnumerable<string> Examples =>
        ["espalier watch", "espalier watch News --json", "espalier watch News --messages"];

    private Task<int> RunAsync(ParseResult command, ControllerConnection controller) =>
        controller.UseAsync((channel, options) => WatchAsync(command, new(channel), options));

    private async Task<int> WatchAsync(ParseResult command, Controller.ControllerClient client, CallOptions options)
    {
        var request = new WatchRequest
        {
            Group = command.GetValue(group) ?? "",
            SkipViewers = command.GetValue(skipViewers),
            Messages = command.GetValue(messages),
        };
        using var call = client.Watch(request, options);
        try
        {
            await foreach (var received in call.ResponseStream.ReadAllAsync())
            {
                var time = received.Time.ToDateTime().ToLocalTime();
                command.Print(command.WantsJson() ? received.AsJson() : $"{time:HH:mm:ss.fff}  {received.Text}");
            }
        }
        catch (RpcException) when (options.CancellationToken.IsCancellationRequested)
        {
            // Ctrl-C is how this command ends.
        }

        return ExitCode.Done;
    }
}
