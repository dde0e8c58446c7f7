using System.CommandLine;
using System.Text.Json.Nodes;
using Espalier.Formats;
using Espalier.Sidecar;
using Grpc.Core;

namespace Espalier.Cli;

/// <summary>Runs a sidecar for whichever controller leads, until SIGTERM or Ctrl-C.</summary>
internal sealed class SidecarVerb : Verb
{
    private static readonly TimeSpan LookAgain = TimeSpan.FromMilliseconds(250);

    private readonly Option<bool> remove = new("--remove")
    {
        Description = "Take Espalier's queues off every port of this machine, and end",
    };

    public SidecarVerb()
        : base("sidecar", "Make this machine's queues, for a controller that is elsewhere or has no privileges")
    {
        Add(remove);
        this.SetLiveAction((command, controller) =>
            command.GetValue(remove) ? RemoveAsync(command, controller.Stop) : RunAsync(command, controller));
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier sidecar",
        "espalier sidecar --grpc 192.0.2.1:9654,192.0.2.2:9654 --token-file token --tls-ca ca.pem",
        "espalier sidecar --remove",
    ];

    private static async Task<int> RemoveAsync(ParseResult command, CancellationToken stop)
    {
        var names = SidecarLoop.IsPrivileged
            ? await SidecarLoop.RemoveAllQueuesAsync(stop)
            : throw new IOException("Only root may change qdiscs. Run it with sudo.");
        if (command.WantsJson())
        {
            command.PrintJson(
                new JsonObject { ["removed"] = new JsonArray([.. names.Select(name => (JsonNode)name)]) });
        }
        else
        {
            command.Print(names is [] ? "No port has queues." : $"Took the queues off {string.Join(", ", names)}.");
        }

        return ExitCode.Done;
    }

    private static async Task<int> RunAsync(ParseResult command, ControllerConnection controller)
    {
        var (log, isLooking) = (command.InvocationConfiguration.Error, false);
        if (!SidecarLoop.IsPrivileged)
        {
            log.WriteLine("warning: Only root may change qdiscs, so this sidecar reads the ports and makes no queues.");
        }

        void OnAttached(string address)
        {
            isLooking = false;
            log.WriteLine($"Serving the controller at {address}.");
        }

        while (!controller.Stop.IsCancellationRequested)
        {
            try
            {
                await controller.UseAsync(async (channel, options) =>
                {
                    await RemoteSidecar.ServeAsync(
                        channel.CreateCallInvoker(), options, () => OnAttached(channel.Target));
                    return true;
                });
            }
            catch (Exception failure) when (controller.Stop.IsCancellationRequested
                || failure is IOException or RpcException { StatusCode: not StatusCode.Unauthenticated })
            {
                if (!isLooking && !controller.Stop.IsCancellationRequested)
                {
                    var cause = (failure as RpcException)?.Status.Detail ?? failure.Message;
                    log.WriteLine($"{cause.Printable()} The queues stay, and this sidecar keeps looking.");
                }

                isLooking = true;
            }

            await Task.Delay(LookAgain, controller.Stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        return ExitCode.Done;
    }
}
