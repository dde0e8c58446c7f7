using Espalier.Core;

namespace Espalier.Formats;

/// <summary>
/// What an entry of a line-up must satisfy, wherever it comes from. Each rule gives null when it holds.
/// </summary>
public static class ChannelRules
{
    public static string? GroupError(IpPrefix group) => GroupError(group, "a channel");

    /// <param name="group">A group, or a range of them.</param>
    /// <param name="role">What it is meant to be, such as "a channel".</param>
    public static string? GroupError(IpPrefix group, string role) => group switch
    {
        { Address.IsV4: false } and ({ Address.IsMulticast: false } or { Length: < 8 }) =>
            $"{group} is not multicast, which in IPv6 is ff00::/8",
        { Address.IsMulticast: false } or { Length: < 4 } =>
            $"{group} is not multicast, which runs from 224.0.0.0 to 239.255.255.255",
        { Address.IsLinkLocalMulticast: true } when group.Length >= (group.Address.IsV4 ? 24 : 16) =>
            $"{group} is link-local, so it is always flooded and cannot be {role}",
        _ => null,
    };

    public static string? SourceError(IpAddress? source) =>
        source is { } host && (host.IsUnspecified || host.IsMulticast || (host.IsV4 && host.V4 >> 28 == 0xF))
            ? $"{host} is not the address of a host"
            : null;

    /// <summary>No packet has a source of one family and a destination of the other.</summary>
    public static string? FamilyError(IpAddress? source, IpAddress destination) =>
        source is { } host && host.IsV4 != destination.IsV4
            ? $"{host} is {(host.IsV4 ? "IPv4" : "IPv6")}, and cannot send to {destination}, which is not"
            : null;

    /// <summary>No host paces its packets more finely than the least, and no switch queues the most.</summary>
    public static string? BurstError(double milliseconds) =>
        milliseconds is >= 1 and <= 10_000 ? null : "must be between 1ms and 10s";

    /// <summary>The least refuses a count of MPEG-TS packets, such as 7. The most is a jumbo frame.</summary>
    public static string? PacketSizeError(int bytes) =>
        bytes is >= 16 and <= 9000 ? null : "must be between 16 and 9000 bytes of payload";

    /// <summary>A time, or null for "default".</summary>
    /// <exception cref="FormatException">The message says what is wrong, for the user.</exception>
    public static TimeSpan? ParseBurst(string text, string? impliedUnit = null, DecimalMark mark = DecimalMark.Point)
    {
        if (MeansUnset(text))
        {
            return null;
        }

        var burst = Quantities.ParseTime(text, impliedUnit, mark);
        return BurstError(burst.TotalMilliseconds) is { } fault
            ? throw new FormatException($"{text.Quoted()} {fault}")
            : burst;
    }

    /// <summary>A number of bytes, or null for "auto".</summary>
    /// <exception cref="FormatException">The message says what is wrong, for the user.</exception>
    public static int? ParsePacketSize(string text, string? impliedUnit = null)
    {
        if (MeansUnset(text))
        {
            return null;
        }

        var bytes = ByteSizes.Parse(text, impliedUnit);
        return PacketSizeError(bytes) is { } fault ? throw new FormatException($"{text.Quoted()} {fault}") : bytes;
    }

    private static bool MeansUnset(string text) => Names.Fold(text) is "default" or "auto";
}
