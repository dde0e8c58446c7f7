using System.CommandLine;
using Espalier.Api.V1;
using Espalier.Settings;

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
        ("STATE", one => one.Up ? "up" : "down"),
        ("PORTS", one => $"{one.Ports}"),
        ("ENTRIES", one => $"{one.Entries}"),
        ("METERS", one => one.Meters ? "yes" : "no"),
        ("LACKS", one => string.Join(", ", one.Lacks)));
}

/// <summary>Lists the line-up, or the groups in use.</summary>
internal sealed class ChannelsVerb : Verb
{
    public ChannelsVerb()
        : base("channels", "List the channels, with their senders and viewers") => this.SetLiveAction(RunAsync);

    public override IEnumerable<string> Examples => ["espalier channels", "espalier channels --json"];

    private static async Task<int> RunAsync(ParseResult command, ControllerConnection controller) => command.ShowTable(
        "channels",
        await controller.ListAsync(
            (client, token, options) => client.ListChannelsAsync(new() { PageToken = token }, options),
            page => (page.Channels.AsEnumerable(), page.NextPageToken)),
        ("GROUP", channel => channel.Group + (channel.Entry is { Source: not "" and var only } ? $" from {only}" : "")),
        ("NAME", channel => channel.Entry?.Name ?? ""),
        ("VLAN", channel => channel.Entry is { HasVlan: true } entry ? entry.Vlan.AsVlan() : ""),
        ("VIEWER VLANS", channel => channel.Entry?.ViewerVlans ?? ""),
        ("RATE", channel => channel.Entry?.RateBps.AsRate() ?? ""),
        ("BURST", Burst),
        ("PACKET SIZE", PacketSize),
        ("MAX DELAY", channel => channel.Entry is { MaxDelayMs: > 0 and var bound } ? bound.AsDelay() : ""),
        ("PRIORITY", channel => $"{channel.Entry?.Priority}"),
        ("ALGORITHM", channel => channel.Algorithm),
        ("PROTECTION", Protection),
        ("SENDERS", Senders),
        ("VIEWERS", channel => $"{channel.Viewers}"),
        ("WAITING", channel => $"{channel.Waiting}"),
        ("DROPPED", Dropped),
        ("SET BY", channel => channel.Origin));

    private static string Burst(Channel channel) => channel.Entry switch
    {
        { HasBurstMs: true } entry => entry.BurstMs.AsDelay(),
        { RateBps: > 0 } => ChannelSetting.DefaultBurst.TotalMilliseconds.AsDelay(),
        _ => "",
    };

    private static string PacketSize(Channel channel) => channel.Entry switch
    {
        { HasPacketSize: true } entry => $"{entry.PacketSize} B",
        { RateBps: > 0 } => "auto",
        _ => "",
    };

    private static string Protection(Channel channel) => string.Join(", ", new[]
    {
        channel.Entry?.Protect == true ? "detours" : null,
        channel.Entry?.HasDiverseFrom == true ? $"apart from {channel.Entry.DiverseFrom}" : null,
        channel.Unprotected > 0 ? $"{channel.Unprotected} unprotected" : null,
    }.OfType<string>());

    private static string Senders(Channel channel) =>
        channel.Senders.Count > 2 ? $"{channel.Senders.Count} hosts" : string.Join(", ", channel.Senders);

    private static string Dropped(Channel channel) =>
        channel.DroppedBytes > 0 ? $"{channel.DroppedBytes / Math.Max(channel.Bytes, channel.DroppedBytes):0.#%}" : "";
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
            ("PORT", viewer => $"{viewer.Switch}:{viewer.Port}"),
            ("VLAN", viewer => $"{viewer.Vlan:#}"),
            ("DELAY", viewer => viewer.HasDelayMs ? viewer.DelayMs.AsDelay() : ""),
            ("STATE", viewer => viewer.Unprotected ? "served, unprotected"
                : viewer.Served ? "served"
                : $"waits: {viewer.Text}"));
    }
}
