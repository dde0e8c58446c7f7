using System.Text.RegularExpressions;

namespace Espalier.Formats;

/// <summary>Reads and writes numbers of bytes.</summary>
public static partial class ByteSizes
{
    /// <summary>A whole number, with or without its unit. Being whole, "1,316" and "1.316" can only be 1316.</summary>
    /// <exception cref="FormatException">The message says what is wrong, for the user.</exception>
    public static int Parse(string text, string? impliedUnit = null)
    {
        var parts = NumberAndUnit().Match(Names.Narrow(text).Trim());
        if (!parts.Success)
        {
            throw new FormatException($"{text.Quoted()} is not a number of bytes, such as 1316");
        }

        var unit = parts.Groups["unit"].Success ? parts.Groups["unit"].Value : impliedUnit ?? "bytes";
        if (!IsUnit(unit))
        {
            throw new FormatException($"{unit.Quoted()} is not bytes; give the size in bytes, as in 1316");
        }

        var number = parts.Groups["number"].Value.Trim();
        return Values.Parse<int>(Thousands().IsMatch(number) ? number.Remove(number.Length - 4, 1) : number);
    }

    public static bool IsUnit(string word) => Names.Fold(word) is "b" or "byte" or "bytes" or "octet" or "octets";

    /// <summary>In powers of 1,000, as rates are.</summary>
    public static string InWords(double bytes) => bytes switch
    {
        < 1000 => FormattableString.Invariant($"{bytes:0} B"),
        < 999_950 => FormattableString.Invariant($"{bytes / 1e3:0.#} kB"),
        _ => FormattableString.Invariant($"{bytes / 1e6:0.##} MB"),
    };

    [GeneratedRegex(
        @"^(?<number>[-+\u2212]?[0-9][0-9.,' _\u2019\u2009]*([eE][-+]?[0-9]+)?) *(?<unit>\p{L}+)?$",
        RegexOptions.NonBacktracking)]
    private static partial Regex NumberAndUnit();

    [GeneratedRegex("^[1-9][.,][0-9]{3}$")]
    private static partial Regex Thousands();
}
