using System.Text.RegularExpressions;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>Finds the group, and the source if there is one, in the addresses that players accept.</summary>
internal static partial class StreamAddress
{
    /// <summary>An IPv6 address in brackets or without, or an IPv4 address. Slips match too, to be named.</summary>
    private const string Host = @"\[[^]]*]|[0-9a-f]*:[0-9a-f]*:[\w:.]*|[0-9][\w.]*";

    /// <exception cref="FormatException">The message says what is wrong, for the user.</exception>
    public static ChannelSetting Parse(string address, ChannelSetting defaults)
    {
        if (IsCommand(address) && CommandInput().Match(address) is { Success: true } input)
        {
            address = input.Value;
        }

        if (address.Contains('/') && IpPrefix.TryParse(address, out var range))
        {
            return Checked(range, null, defaults);
        }

        var plain = Escape().Replace(address, escape => Uri.UnescapeDataString(escape.Value));
        var parts = Form().Match(plain);
        if (!parts.Success)
        {
            throw new FormatException($"{address.Quoted()} is not a multicast address");
        }

        var group = parts.Groups["group"].Value;
        if (parts.Groups["scheme"].Success && group.Contains(':') && group[0] != '[')
        {
            throw new FormatException(
                $"{group.Quoted()} needs brackets to tell the group from the port, as in udp://@[ff15::1]:5000");
        }

        var source = parts.Groups["source"].Success ? parts.Groups["source"] : SourceInQuery().Match(plain).Groups[1];
        return Checked(IpPrefix.Of(ParseHost(group)), source.Success ? ParseHost(source.Value) : null, defaults);
    }

    /// <summary>Tvheadend's lists give a command that plays the stream. It is only read, and never run.</summary>
    public static bool IsCommand(string address) => address.StartsWith("pipe://", StringComparison.OrdinalIgnoreCase);

    /// <summary>Where an address starts in a line of a list, or -1.</summary>
    public static int Find(string line) =>
        Start().Match(line) is { Success: true } start ? start.Groups["address"].Index : -1;

    /// <summary>A zone, as in [ff15::1%eth0], names the player's own interface, and is dropped.</summary>
    private static IpAddress ParseHost(string text) =>
        Values.Parse<IpAddress>(text.IndexOf('%') is > 0 and var zone ? $"{text[..zone]}]" : text);

    private static ChannelSetting Checked(IpPrefix group, IpAddress? source, ChannelSetting defaults) =>
        (ChannelRules.GroupError(group) ?? ChannelRules.SourceError(source)) is { } fault
            ? throw new FormatException(fault)
            : defaults with { Group = group, Source = source ?? defaults.Source };

    /// <summary>A direct address, or one behind a relay such as udpxy. Whatever follows the group is ignored.</summary>
    [GeneratedRegex(
        @"^(?<scheme>(udp|rtp|igmp):// *|https?://[^ ]*?/(udp|rtp)/)?"
        + $"@?((?<source>{Host})(:[0-9]*)?@)?(?<group>{Host})",
        RegexOptions.IgnoreCase)]
    private static partial Regex Form();

    [GeneratedRegex(@"[?&]sources?=(\[[^]]*]|[0-9a-f]*:[0-9a-f]*:[\w:.]*|[\w.]+)", RegexOptions.IgnoreCase)]
    private static partial Regex SourceInQuery();

    [GeneratedRegex("""\b((udp|rtp|igmp)://|https?://[^\s"']*?/(udp|rtp)/)[^\s"']+""", RegexOptions.IgnoreCase)]
    private static partial Regex CommandInput();

    [GeneratedRegex("%(40|3A|5B|5D)", RegexOptions.IgnoreCase)]
    private static partial Regex Escape();

    [GeneratedRegex(
        @"(^|[\s,;|""，])(?<address>[a-z]{2,8}://|@?[0-9]{1,4}(\.\w{1,9}){3}"
        + @"|@?\[?([0-9a-f:]{2,39}]?@\[?)?ff[0-9a-f]{2}:[0-9a-f]*:)",
        RegexOptions.IgnoreCase)]
    private static partial Regex Start();
}
