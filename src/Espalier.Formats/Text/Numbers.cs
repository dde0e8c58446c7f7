using System.Globalization;
using System.Text.RegularExpressions;

namespace Espalier.Formats;

/// <summary>The mark that a file puts before decimals.</summary>
public enum DecimalMark
{
    /// <summary>The point, as the format has it by custom. A comma may still be a slip.</summary>
    Point,

    /// <summary>Other numbers of the file show a point, so a comma groups thousands.</summary>
    ShownPoint,

    /// <summary>Other numbers of the file show a comma, so a point groups thousands.</summary>
    ShownComma,
    Unknown,
}

/// <summary>Reads numbers with either decimal mark, and refuses those that could mean two things.</summary>
public static partial class Numbers
{
    /// <exception cref="FormatException">The message says what is wrong, for the user.</exception>
    public static double Parse(string text, DecimalMark mark = DecimalMark.Point)
    {
        var digits = Names.Narrow(text).Trim().Replace('\u2212', '-');
        if (Ambiguous().IsMatch(digits))
        {
            var whole = digits.Remove(digits.Length - 4, 1);
            var fraction = digits.EndsWith('0') ? digits.TrimEnd('0').TrimEnd('.', ',') : digits + "0";
            digits = (mark, digits[^4]) switch
            {
                (DecimalMark.ShownPoint, ',') or (DecimalMark.ShownComma, '.') => whole,
                (DecimalMark.ShownPoint or DecimalMark.ShownComma, _) or (DecimalMark.Point, '.') => digits,
                _ => throw new FormatException(
                    $"{text.Quoted()} may have decimals or thousands; write {fraction} or {whole}"),
            };
        }
        else if (Grouped().Match(digits) is { Success: true } grouped)
        {
            digits = digits.Replace(grouped.Groups["by"].Value, "");
        }

        return double.TryParse(
            digits.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out var value)
            && double.IsFinite(value)
                ? value
                : throw new FormatException($"{text.Quoted()} is not a number");
    }

    /// <summary>The mark that a cell proves, as "2,5" does and "2,500" does not.</summary>
    public static DecimalMark MarkShownBy(string text) =>
        Decimal().Match(text) is { Success: true } number && !Ambiguous().IsMatch(number.Groups[1].Value)
            ? number.Groups[1].Value.Contains(',') ? DecimalMark.ShownComma : DecimalMark.ShownPoint
            : DecimalMark.Unknown;

    [GeneratedRegex("^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$")]
    private static partial Regex Ambiguous();

    [GeneratedRegex(
        @"^[-+]?[1-9][0-9]{0,2}(?<by>[.,' _\u2019\u2009])[0-9]{3}(\k<by>[0-9]{3})*((?!\k<by>)[.,][0-9]+)?$")]
    private static partial Regex Grouped();

    [GeneratedRegex("^([-+]?[0-9]+[.,][0-9]+) ?[a-zA-Z/%]*$")]
    private static partial Regex Decimal();
}
