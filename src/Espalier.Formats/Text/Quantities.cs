using System.Text.RegularExpressions;
using Espalier.Core;

namespace Espalier.Formats;

/// <summary>
/// Reads rates, times and percentages as people spell them. A bare number is refused unless the caller gives the
/// unit that the file implies. Each method throws <see cref="FormatException"/> with a message for the user.
/// </summary>
public static partial class Quantities
{
    private const double MaxBitsPerSecond = 1e15;
    private const double MaxSeconds = 366 * 24 * 3600;

    public static Rate ParseRate(string text, string? impliedUnit = null, DecimalMark mark = DecimalMark.Point)
    {
        var (number, unit) = Split(text, impliedUnit, mark, "a rate", "Mbps", "6Mbps, 1.5 Gbit/s or 500k");
        if (Bytes().IsMatch(unit))
        {
            throw new FormatException($"{text.Quoted()} reads as bytes; give the rate in bits, as in 6Mbps");
        }

        var bits = number * (BitsPerSecondIn(unit)
            ?? throw new FormatException($"{unit.Quoted()} is not a unit of rate; use bps, kbps, Mbps or Gbps"));
        return bits is 0 or (>= 1 and <= MaxBitsPerSecond)
            ? new Rate((long)Math.Round(bits))
            : throw new FormatException($"{text.Quoted()} is not between 1 bit/s and 1000 Tbit/s");
    }

    public static TimeSpan ParseTime(string text, string? impliedUnit = null, DecimalMark mark = DecimalMark.Point)
    {
        var (number, unit) = Split(text, impliedUnit, mark, "a time", "ms", "500us, 30ms or 2s");
        var seconds = number * (SecondsIn(unit)
            ?? throw new FormatException($"{unit.Quoted()} is not a unit of time; use us, ms, s, min, h or d"));
        return seconds <= MaxSeconds
            ? TimeSpan.FromTicks((long)Math.Round(seconds * TimeSpan.TicksPerSecond))
            : throw new FormatException($"{text.Quoted()} is longer than a year");
    }

    /// <summary>A time, or "none".</summary>
    public static DelayBound ParseBound(
        string text, string? impliedUnit = null, DecimalMark mark = DecimalMark.Point) =>
        Names.Fold(text) == "none" ? DelayBound.None : new DelayBound(ParseTime(text, impliedUnit, mark));

    public static Percentage ParsePercentage(string text)
    {
        var (number, unit) =
            Split(text, text.Trim() == "0" ? "%" : null, DecimalMark.Point, "a percentage", "%", "10%");
        return Names.Fold(unit) is "%" or "percent"
            ? new Percentage(number / 100)
            : throw new FormatException($"{text.Quoted()} is not a percentage, such as 10%");
    }

    /// <summary>Whether a word, such as the end of a column's heading, is a unit of rate, time or size.</summary>
    public static bool IsUnit(string word) =>
        BitsPerSecondIn(word) is not null || SecondsIn(word) is not null || ByteSizes.IsUnit(word);

    /// <summary>Whether two words are spellings of one unit, as Mbps and Mbit/s are.</summary>
    internal static bool IsSameUnit(string one, string other) =>
        (BitsPerSecondIn(one), SecondsIn(one), Bytes().IsMatch(one))
        == (BitsPerSecondIn(other), SecondsIn(other), Bytes().IsMatch(other));

    private static (double Number, string Unit) Split(
        string text, string? impliedUnit, DecimalMark mark, string what, string exampleUnit, string examples)
    {
        var parts = NumberAndUnit().Match(Names.Narrow(text).Trim());
        if (!parts.Success)
        {
            throw new FormatException($"{text.Quoted()} is not {what}, such as {examples}");
        }

        var number = Numbers.Parse(parts.Groups["number"].Value, mark);
        if (number < 0)
        {
            throw new FormatException($"{text.Quoted()} is negative");
        }

        return (number, parts.Groups["unit"].Value is { Length: > 0 } unit
            ? unit
            : impliedUnit
                ?? throw new FormatException($"{text.Quoted()} needs a unit, as in {text.Trim()}{exampleUnit}"));
    }

    private static double? BitsPerSecondIn(string unit) =>
        Bits().Match(Names.Fold(unit)) is { Success: true, Length: > 0 } bits
            ? Math.Pow(1000, bits.Groups[1].Success ? "kmgt".IndexOf(bits.Groups[1].Value[0]) + 1 : 0)
            : null;

    private static double? SecondsIn(string unit) => Names.Fold(unit) switch
    {
        "ns" or "nsec" or "nanosecond" or "nanoseconds" => 1e-9,
        "us" or "\u00b5s" or "\u03bcs" or "usec" or "microsecond" or "microseconds" => 1e-6,
        "ms" or "msec" or "msecs" or "millisecond" or "milliseconds" => 1e-3,
        "s" or "sec" or "secs" or "second" or "seconds" => 1,
        "min" or "mins" or "minute" or "minutes" => 60,
        "h" or "hr" or "hrs" or "hour" or "hours" => 3600,
        "d" or "day" or "days" => 24 * 3600,
        _ => null,
    };

    [GeneratedRegex(
        @"^(?<number>[-+\u2212]?[.,]?[0-9][0-9.,' _\u2019\u2009]*([eE][-+]?[0-9]+)?)"
        + @" *(?<unit>[\p{L}%][\p{L}/ ]*)?$",
        RegexOptions.NonBacktracking)]
    private static partial Regex NumberAndUnit();

    [GeneratedRegex("^([kmgt]|kilo|mega|giga|tera)?(?:(?:b|bits?)(?:ps|/s|/sec|persecond)?)?$")]
    private static partial Regex Bits();

    /// <summary>A capital B means bytes, except in a unit that is all capitals, such as MBPS.</summary>
    [GeneratedRegex("^[kKmMgGtT]?(B(ps|/[sS](ec)?)?|(?i:bytes?.*))$")]
    private static partial Regex Bytes();
}
