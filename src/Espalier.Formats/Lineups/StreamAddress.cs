using System.Text.RegularExpressions;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>Finds the group, and the source if there is one, in the addresses that players accept.</summary>
internal static partial class StreamAddress
{
    /// <exception cref="FormatException">The message says what is wrong, for the user.</exception>
    public static ChannelSetting Parse(string address, ChannelSetting defaults)
    {
        if (address.Contains('/') && IpPrefix.TryParse(address, out var range))
        {
            return Checked(range, null, defaults);
        }

        var parts = Form().Match(address.Replace("%40", "@").Replace("%3A", ":", StringComparison.OrdinalIgnoreCase));
        if (!parts.Success)
        {
            throw new FormatException($"{address.Quoted()} is not a multicast address");
        }

        var source = parts.Groups["source"].Success ? parts.Groups["source"] : SourceInQuery().Match(address).Groups[1];
        return Checked(
            new IpPrefix(Values.Parse<IpAddress>(parts.Groups["group"].Value), 32),
            source.Success ? Values.Parse<IpAddress>(source.Value) : null,
            defaults);
    }

    /// <summary>Where an address starts in a line of a list, or -1.</summary>
    public static int Find(string line) =>
        Start().Match(line) is { Success: true } start ? start.Groups["address"].Index : -1;

    private static ChannelSetting Checked(IpPrefix group, IpAddress? source, ChannelSetting defaults) =>
        (ChannelRules.GroupError(group) ?? ChannelRules.SourceError(source)) is { } fault
            ? throw new FormatException(fault)
            : defaults with { Group = group, Source = source ?? defaults.Source };

    /// <summary>A direct address, or one behind a relay such as udpxy. Whatever follows the group is ignored.</summary>
    [GeneratedRegex(
        @"^((udp|rtp|igmp):// *|https?://[^ ]*?/(udp|rtp)/)?"
        + @"@?((?<source>[0-9][\w.]*)(:[0-9]*)?@)?(?<group>[0-9][\w.]*)",
        RegexOptions.IgnoreCase)]
    private static partial Regex Form();

    [GeneratedRegex(@"[?&]sources?=([\w.]+)", RegexOptions.IgnoreCase)]
    private static partial Regex SourceInQuery();

    [GeneratedRegex(@"(^|[\s,;|""，])(?<address>[a-z]{2,8}://|@?[0-9]{1,4}(\.\w{1,9}){3})", RegexOptions.IgnoreCase)]
    private static partial Regex Start();
}
