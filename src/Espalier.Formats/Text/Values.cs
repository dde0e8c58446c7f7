using System.Text.Json;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>Reads one value of any type that a file or a command line can give.</summary>
public static class Values
{
    private static readonly Dictionary<Type, Func<string, object>> Parsers = new()
    {
        [typeof(string)] = text => text,
        [typeof(bool)] = text => ParseBoolean(text),
        [typeof(ImmediateLeave)] = text => ParseImmediateLeave(text),
        [typeof(ushort)] = text => (ushort)ParseInteger(text, ushort.MaxValue),
        [typeof(int)] = text => (int)ParseInteger(text, int.MaxValue, int.MinValue),
        [typeof(long)] = text => (long)ParseInteger(text, 1L << 53, -1L << 53),
        [typeof(ulong)] = text => ParseDatapathId(text),
        [typeof(double)] = text => text.EndsWith('%') ? Quantities.ParsePercentage(text).Fraction : Numbers.Parse(text),
        [typeof(Percentage)] = text => Quantities.ParsePercentage(text),
        [typeof(Rate)] = text => Quantities.ParseRate(text),
        [typeof(TimeSpan)] = text => Quantities.ParseTime(text),
        [typeof(DelayBound)] = text => Quantities.ParseBound(text),
        [typeof(IpAddress)] = text => ParseAddress(text),
        [typeof(IpPrefix)] = text => ParsePrefix(text),
    };

    public static bool CanParse(Type type) => type.IsEnum || Parsers.ContainsKey(type);

    /// <exception cref="FormatException">The message says what is wrong, for the user.</exception>
    public static T Parse<T>(string text) => (T)Parse(Nullable.GetUnderlyingType(typeof(T)) ?? typeof(T), text);

    public static object Parse(Type type, string text) =>
        Parsers.TryGetValue(type, out var parse) ? parse(text.Trim()) : ParseChoice(type, text);

    /// <summary>The key that users write for a property or a choice.</summary>
    public static string KeyOf(string name) => JsonNamingPolicy.SnakeCaseLower.ConvertName(name);

    /// <summary>Whether a text, valid or not, was probably meant as an IPv6 address.</summary>
    public static bool LooksLikeIpv6(string text) =>
        text.Split(':') is [var first, _, _, ..] && first.TrimStart('[').All(char.IsAsciiHexDigit);

    private static string FamilyOf(string text) =>
        LooksLikeIpv6(text) ? "IPv6" : text.Contains('.') ? "IPv4" : "IPv4 or IPv6";

    private static bool? BooleanIn(string text) => Names.Fold(text) switch
    {
        "true" or "yes" or "on" => true,
        "false" or "no" or "off" => false,
        _ => null,
    };

    private static bool ParseBoolean(string text) =>
        BooleanIn(text) ?? throw new FormatException($"{text.Quoted()} is neither true nor false");

    private static ImmediateLeave ParseImmediateLeave(string text) => BooleanIn(text) switch
    {
        true => ImmediateLeave.Always,
        false => ImmediateLeave.Never,
        null when Names.Fold(text) == "auto" => ImmediateLeave.Auto,
        null => throw new FormatException($"{text.Quoted()} is not one of auto, true, false"),
    };

    private static double ParseInteger(string text, double max, double min = 0) => Numbers.Parse(text) switch
    {
        var number when !double.IsInteger(number) =>
            throw new FormatException($"{text.Quoted()} is not a whole number"),
        var number when number < min || number > max =>
            throw new FormatException($"{text.Quoted()} is not between {min:0} and {max:0}"),
        var number => number,
    };

    private static ulong ParseDatapathId(string text) => DatapathIds.TryParse(text, out var id)
        ? id
        : throw new FormatException($"{text.Quoted()} is not a datapath id, such as 26, 0x1a or 000000000000001a");

    private static IpAddress ParseAddress(string text) => IpAddress.TryParse(text, out var address)
        ? address
        : throw new FormatException($"{text.Quoted()} is not an {FamilyOf(text)} address");

    private static IpPrefix ParsePrefix(string text)
    {
        if (IpPrefix.TryParse(text, out var prefix))
        {
            return prefix;
        }

        var example = LooksLikeIpv6(text) ? "ff15::/64" : "239.2.0.0/16";
        throw new FormatException(prefix == default
            ? $"{text.Quoted()} is not an {FamilyOf(text)} address, or a range such as {example}"
            : $"{text.Quoted()} does not start its range; write {prefix}");
    }

    private static object ParseChoice(Type type, string text) =>
        Enum.GetNames(type).FirstOrDefault(name => Names.Fold(name) == Names.Fold(text)) is { } choice
            ? Enum.Parse(type, choice)
            : throw new FormatException(
                $"{text.Quoted()} is not one of {string.Join(", ", Enum.GetNames(type).Select(KeyOf))}");
}
