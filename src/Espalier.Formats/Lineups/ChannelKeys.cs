using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>
/// The keys that a channel, a playlist's defaults and a line-up's columns all take. A new key is one entry here; its
/// rule, which the commands and the API share, belongs in <see cref="ChannelRules"/>.
/// </summary>
internal static class ChannelKeys
{
    public static Column Rate { get; } = new("rate", "bit rate", "bandwidth");

    public static ImmutableArray<Key> All { get; } =
    [
        new(Rate, (channel, value) =>
            channel with { Rate = Quantities.ParseRate(value.Text, value.Unit, value.Mark) }),
        new(new("burst"), (channel, value) =>
            channel with { Burst = ChannelRules.ParseBurst(value.Text, value.Unit, value.Mark) }),
        new(new("packet_size", "pkt_size", "datagram size", "payload size"), (channel, value) =>
            channel with { PacketSize = ChannelRules.ParsePacketSize(value.Text, value.Unit) }),
        new(new("max_delay", "delay"), (channel, value) =>
            channel with { MaxDelay = Quantities.ParseBound(value.Text, value.Unit, value.Mark) }),
        new(new("priority"), (channel, value) =>
            channel with { Priority = Values.Parse<int>(value.Text) }),
        new(new("algorithm"), (channel, value) =>
            channel with { Algorithm = AlgorithmNames.Multicast(value.Text).Name }),
        new(new("vlan", "vlan id", "vid", "multicast vlan"), (channel, value) =>
            channel with { Vlan = VlanIds.ParseOrAny(value.Text, value.Mark) }),
        new(new("viewer_vlans", "viewer vlan", "subscriber vlans") { IsList = true }, (channel, value) =>
            channel with { ViewerVlans = VlanIds.ParseViewers(value.Text) }),
        new(new("protect"), (channel, value) =>
            channel with { Protect = IsTicked(value.Text) }),
        new(new("diverse_from"), (channel, value) =>
            channel with { DiverseFrom = value.Text.Trim() is { Length: > 0 } name ? name : null }),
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
    public sealed record Key(Column Column, Func<ChannelSetting, Value, ChannelSetting> Apply);

    /// <summary>A value as written, with the unit and the decimal mark that its table implies.</summary>
    public readonly record struct Value(string Text, string? Unit = null, DecimalMark Mark = DecimalMark.Point);
}
