using System.CommandLine;
using Espalier.Api.V1;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Cli;

/// <summary>Lists the line-up, or the groups in use.</summary>
internal sealed class ChannelsVerb : Verb
{
    private readonly Option<bool> suggest = new("--suggest")
    {
        Description = "Print a CSV line-up with the rate and burst that each sender has needed",
    };

    public ChannelsVerb()
        : base("channels", "List the channels, with their senders, rates and viewers")
    {
        Add(suggest);
        this.SetLiveAction(RunAsync);
    }

    public override IEnumerable<string> Examples => ["espalier channels", "espalier channels --suggest"];

    private static int Show(ParseResult command, List<Channel> channels) => command.ShowTable(
        "channels",
        channels,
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
        ("PINNED", Pins),
        ("SENDERS", Senders),
        ("VIEWERS", channel => $"{channel.Viewers}"),
        ("WAITING", channel => $"{channel.Waiting}"),
        ("ON AIR", channel => channel.Service ? "" : channel.OnAir ? "yes" : "no"),
        ("MEAN", channel => channel.MeanBps.AsRate()),
        ("PEAK", channel => channel.PeakBps.AsRate()),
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

    private static string Pins(Channel channel) => string.Join("; ", channel.Pins
        .GroupBy(pin => pin.Stands ? null : pin.Text, pin => pin.Switch)
        .Select(same => same.Key is null ? same.Listed() : $"not at {same.Listed()}: {same.Key}"));

    private static string Senders(Channel channel) =>
        channel.Senders.Count > 2 ? $"{channel.Senders.Count} hosts" : string.Join(", ", channel.Senders);

    private static string Dropped(Channel channel) =>
        channel.DroppedBytes > 0 ? $"{channel.DroppedBytes / Math.Max(channel.Bytes, channel.DroppedBytes):0.#%}" : "";

    private async Task<int> RunAsync(ParseResult command, ControllerConnection controller)
    {
        var channels = await controller.ListAsync(
            (client, token, options) => client.ListChannelsAsync(new() { PageToken = token }, options),
            page => (page.Channels.AsEnumerable(), page.NextPageToken));
        return command.GetValue(suggest) && !command.WantsJson()
            ? SuggestedLineup.Print(command, channels.FindAll(channel => !channel.Service))
            : Show(command, channels);
    }
}
