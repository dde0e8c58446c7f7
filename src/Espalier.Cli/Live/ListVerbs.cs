using System.CommandLine;
using Espalier.Api.V1;

namespace Espalier.Cli;

/// <summary>Lists the switches.</summary>
internal sealed class SwitchesVerb : Verb
{
    public SwitchesVerb()
        : base("switches", "List a running controller's switches") => this.SetLiveAction(RunAsync);

    public override IEnumerable<string> Examples => ["espalier switches", "espalier switches --json"];

    private static async Task<int> RunAsync(ParseResult command, ControllerConnection controller) => command.ShowTable(
        "switches",
        await controller.ListAsync(
            (client, token, options) => client.ListSwitchesAsync(new() { PageToken = token }, options),
            page => (page.Switches.AsEnumerable(), page.NextPageToken)),
        ("SWITCH", one => one.Name),
        ("DATAPATH ID", one => one.Id),
        ("STATE", one => (one.Up ? "up" : "down") + (one.Drained ? ", drained" : "")),
        ("PORTS", one => $"{one.Ports}"),
        ("ENTRIES", one => $"{one.Entries}"),
        ("METERS", one => one.Meters ? "yes" : "no"),
        ("LACKS", one => string.Join(", ", one.Lacks)));
}

/// <summary>Lists who has asked for what.</summary>
internal sealed class ViewersVerb : Verb
{
    private readonly Argument<string> group = LiveCommand.Group(optional: true);
    private readonly Option<bool> waiting = new("--waiting") { Description = "Only those who have no picture" };

    public ViewersVerb()
        : base("viewers", "List the viewers, and why any of them waits")
    {
        Add(group);
        Add(waiting);
        this.SetLiveAction(RunAsync);
    }

    public override IEnumerable<string> Examples => ["espalier viewers --waiting", "espalier viewers News --json"];

    private async Task<int> RunAsync(ParseResult command, ControllerConnection controller)
    {
        var request = new ListViewersRequest
        {
            Group = command.GetValue(group) ?? "",
            Waiting = command.GetValue(waiting),
            PageSize = int.MaxValue,
        };
        var viewers = await controller.ListAsync(
            (client, token, options) => client.ListViewersAsync(new(request) { PageToken = token }, options),
            page => (page.Viewers.AsEnumerable(), page.NextPageToken));
        if (viewers.Count == 0 && request.Waiting && !command.WantsJson())
        {
            command.Print("Nobody waits.");
            return ExitCode.Done;
        }

        return command.ShowTable(
            "viewers",
            viewers,
            ("GROUP", viewer => viewer.Group),
            ("CHANNEL", viewer => viewer.Channel == viewer.Group ? "" : viewer.Channel),
            ("HOST", viewer => viewer.Host),
            ("PORT", viewer => $"{viewer.Switch}:{viewer.Port}".Named(viewer.Name)),
            ("VLAN", viewer => $"{viewer.Vlan:#}"),
            ("DELAY", viewer => viewer.HasDelayMs ? viewer.DelayMs.AsDelay() : ""),
            ("STATE", viewer => viewer.Served ? $"served{viewer.Faults()}" : $"waits: {viewer.Text}"));
    }
}
