using System.CommandLine;
using Espalier.Api.V1;
using Espalier.Formats;

namespace Espalier.Cli;

/// <summary>Sums up the controller that is asked. A standby says who leads.</summary>
internal sealed class StatusVerb : Verb
{
    public StatusVerb()
        : base("status", "Sum up a running controller and its network") => this.SetLiveAction(RunAsync);

    public override IEnumerable<string> Examples => ["espalier status", "espalier status --grpc 127.0.0.1:9754 --json"];

    private static async Task<int> RunAsync(ParseResult command, ControllerConnection controller)
    {
        var status = await controller.CallAsync((client, options) => client.GetStatusAsync(new(), options));
        return command.Show(status, Lines(status));
    }

    private static IEnumerable<string> Lines(ControllerStatus status)
    {
        var state = status switch
        {
            { Ready: true } => "ready",
            { Role: "leader" } => "reading the switches back",
            { Leader: "" } => "standing by, with no leader",
            _ => $"standing by for the leader at {status.Leader}",
        };
        yield return $"Espalier {status.Version} is {state}. Up {TimeSpan.FromSeconds((long)status.UptimeSeconds):c}.";
        if (status.Role == "leader")
        {
            yield return $"  Algorithm     {status.Algorithm}";
            yield return $"  Switches      {status.Switches} up{Also(status.SwitchesDown, "down")}";
            yield return $"  Links         {status.Links} up{Also(status.LinksDown, "down")}";
            yield return $"  Router ports  {status.RouterPorts}{Requests(status)}";
            yield return $"  Channels      {status.Channels}";
            yield return $"  Viewers       {status.Viewers} served{Also(status.Waiting, "waiting")}";
            yield return $"  Reservations  {status.Reservations}";
        }

        if (status.Drained.Count > 0)
        {
            yield return $"  Drained       {string.Join(", ", status.Drained)}";
        }

        if (status.ConfigurationError != "")
        {
            yield return "The last edit of the configuration was rejected:";
            foreach (var line in status.ConfigurationError.Split('\n'))
            {
                yield return $"  {line}";
            }
        }
    }

    private static string Requests(ControllerStatus status) => status.RouterPorts == 0
        ? ""
        : $", asked for {status.RouterRequests.Counted("group")}, {status.RouterRequestsArriving} arriving";

    private static string Also(int count, string word) => count == 0 ? "" : $", {count} {word}";
}
