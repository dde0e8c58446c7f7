using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>
/// A channel's keys, each declared once: for a configuration, a playlist's defaults, a line-up's columns, the flags of
/// <c>channel set</c>, and what <c>check</c> shows.
/// </summary>
internal static class ChannelKeys
{
    public static Column Rate { get; } = new("rate", "bit rate", "bandwidth");

    public static ImmutableArray<Key> All { get; } =
    [
        new(Rate, (channel, value) => channel with { Rate = Quantities.ParseRate(value.Text, value.Unit, value.Mark) })
        {
            Flag = ("RATE", "What the sender is set to"),
            Cell = ("Rate", channel => channel.Rate.BitsPerSecond == 0 ? "none" : $"{channel.Rate}"),
            Json = ("rate_mbps", channel => channel.Rate.BitsPerSecond == 0 ? null : channel.Rate.Megabits),
        },
        new(new("burst"), (channel, value) =>
            channel with { Burst = ChannelRules.ParseBurst(value.Text, value.Unit, value.Mark) })
        {
            Flag = ("TIME", "How far a sender may run ahead of its rate, or default"),
            Cell = ("Burst", channel => (channel.Burst ?? ChannelSetting.DefaultBurst).InWords()),
            Json = ("burst_ms", channel => channel.Burst?.TotalMilliseconds),
        },
        new(new("packet_size", "pkt_size", "datagram size", "payload size"), (channel, value) =>
            channel with { PacketSize = ChannelRules.ParsePacketSize(value.Text, value.Unit) })
        {
            Flag = ("BYTES", "The payload of a datagram, or auto to learn it from the stream"),
            Cell = ("Packet size", channel => channel.PacketSize is { } bytes ? $"{bytes} B" : "auto"),
            Json = ("packet_size", channel => channel.PacketSize),
        },
        new(new("max_delay", "delay"), (channel, value) =>
            channel with { MaxDelay = Quantities.ParseBound(value.Text, value.Unit, value.Mark) })
        {
            Flag = ("TIME", "The bound, or none"),
            Cell = ("Bound", channel => $"{channel.MaxDelay}"),
            Json = ("max_delay_ms", channel => channel.MaxDelay.Limit?.TotalMilliseconds),
        },
        new(new("priority"), (channel, value) => channel with { Priority = Values.Parse<int>(value.Text) })
        {
            Flag = ("N", "It may displace lower numbers"),
            Cell = ("Priority", channel => $"{channel.Priority}"),
            Json = ("priority", channel => channel.Priority),
        },
        new(new("algorithm"), (channel, value) =>
            channel with { Algorithm = AlgorithmNames.Multicast(value.Text).Name })
        {
            Json = ("algorithm", channel => channel.Algorithm),
        },
        new(new("vlan", "vlan id", "vid", "multicast vlan"), (channel, value) =>
            channel with { Vlan = VlanIds.ParseOrAny(value.Text, value.Mark) })
        {
            Cell = ("VLAN", channel => channel.SentOn?.ToString() ?? "any"),
            Json = ("vlan", channel => channel.Vlan),
            Topic = "VLANs",
        },
        new(new("viewer_vlans", "viewer vlan", "subscriber vlans") { IsList = true }, (channel, value) =>
            channel with { ViewerVlans = VlanIds.ParseViewers(value.Text) })
        {
            Flag = ("IDS", "The other VLANs that may watch, with commas; or all, or none"),
            Cell = ("Viewer VLANs", channel => VlanIds.Format(channel.ViewerVlans)),
            Json = ("viewer_vlans", channel => channel.ViewerVlans is { } ids ? VlanIds.Format(ids) : null),
            Topic = "VLANs",
        },
        new(new("protect"), (channel, value) => channel with { Protect = IsTicked(value.Text) })
        {
            Flag = ("true|false", "Whether every link of its trees has a reserved detour"),
            Cell = ("Protect", channel => channel.Protect ? "yes" : "no"),
            Json = ("protect", channel => channel.Protect),
            Topic = "protection",
        },
        new(new("diverse_from"), (channel, value) =>
            channel with { DiverseFrom = value.Text.Trim() is { Length: > 0 } name ? name : null })
        {
            Flag = ("CHANNEL", "The channel with which it is to share no link, or \"\" for none"),
            Cell = ("Diverse from", channel => channel.DiverseFrom ?? ""),
            Json = ("diverse_from", channel => channel.DiverseFrom),
            Topic = "protection",
        },
        new(new("expect"), (channel, value) => channel with { Expect = Values.Parse<Expectation>(value.Text) })
        {
            Flag = ("always|watched", "When it is a fault that the channel is off air"),
            Cell = ("Expect", channel => Values.KeyOf($"{channel.Expect}")),
            Json = ("expect", channel => Values.KeyOf($"{channel.Expect}")),
            Topic = "alerts",
        },
        new(new("pin", "pinned to") { IsList = true }, (channel, value) =>
            channel with { Pin = PinnedSwitches.Parse(value.Text) })
        {
            Flag = ("SWITCHES", "The switches to which its tree stands with no viewer, with commas; or all, or none"),
            Cell = ("Pin", channel => $"{channel.Pin}"),
            Json = ("pin", channel => channel.Pin?.ToString()),
            Topic = "pins",
        },
        new(new("sender_at"), (channel, value) =>
            channel with { SenderAt = value.Text.Trim() is { Length: > 0 } port ? port : null })
        {
            Flag = ("PORT", "The only port at which it may enter, or \"\" for any"),
            Cell = ("Sender at", channel => channel.SenderAt ?? ""),
            Json = ("sender_at", channel => channel.SenderAt),
            Topic = "pins",
        },
    ];

    /// <summary>A spreadsheet's users also write 1 and 0, or a cross.</summary>
    private static bool IsTicked(string text) => text.Trim() switch
    {
        "1" or "x" or "X" or "y" or "Y" => true,
        "0" or "n" or "N" => false,
        _ => Values.Parse<bool>(text),
    };

    /// <param name="Column">Its headings. The first is the key in a configuration.</param>
    /// <param name="Apply">Sets the value, or throws <see cref="FormatException"/> with a message for the user.</param>
    public sealed record Key(Column Column, Func<ChannelSetting, Value, ChannelSetting> Apply)
    {
        /// <summary>Null for a key that the command line does not read itself.</summary>
        public (string Placeholder, string Help)? Flag { get; init; }

        public (string Heading, Func<ChannelSetting, string> Of)? Cell { get; init; }

        public required (string Name, Func<ChannelSetting, object?> Of) Json { get; init; }

        /// <summary>A topic's columns are shown only where some channel sets one of its keys.</summary>
        public string? Topic { get; init; }
    }

    /// <summary>A value as written, with the unit and the decimal mark that its table implies.</summary>
    public readonly record struct Value(string Text, string? Unit = null, DecimalMark Mark = DecimalMark.Point);
}
