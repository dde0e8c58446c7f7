using System.Text;
using System.Text.RegularExpressions;

namespace Espalier.Formats;

/// <summary>Handles words that users chose: shows them harmlessly, and matches them however they are spelled.</summary>
public static partial class Names
{
    private const int MaxQuoteLength = 60;

    /// <summary>
    /// Spells out control characters, so that a name cannot send escape sequences to a terminal or forge a line of a
    /// log.
    /// </summary>
    public static string Printable(this string text) => text.Any(IsUnprintable)
        ? string.Concat(text.Select(letter => IsUnprintable(letter) ? $"\\u{(int)letter:x4}" : letter.ToString()))
        : text;

    /// <summary>Makes text safe between HTML or SVG tags, and inside a quoted attribute.</summary>
    public static string AsMarkup(this string text) => System.Net.WebUtility.HtmlEncode(text.Printable());

    /// <summary>Quotes a value for a message, cut short if it is long.</summary>
    public static string Quoted(this string text) =>
        text.Length > MaxQuoteLength ? $"'{text[..MaxQuoteLength]}…'" : $"'{text}'";

    /// <summary>A count with its noun: "1 link", "3 links".</summary>
    public static string Counted(this int count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    /// <summary>Turns the full-width letters, digits and signs of East Asian keyboards into ASCII.</summary>
    public static string Narrow(string text) => text.AsSpan().ContainsAnyInRange('\uff01', '\uff5e')
        ? string.Concat(text.Select(letter => letter is >= '\uff01' and <= '\uff5e' ? (char)(letter - 0xfee0) : letter))
        : text;

    /// <summary>
    /// What a name has in common with its other Unicode forms, full-width and half-width included. It is for comparing,
    /// not for showing. Other compatibility characters stay as they are, since x² is not x2.
    /// </summary>
    public static string Canonical(string name)
    {
        if (Ascii.IsValid(name))
        {
            return name;
        }

        // Normalizing throws on a lone surrogate or a non-character.
        var valid = string.Concat(name.Printable().EnumerateRunes());
        return WidthVariants().Replace(valid, run => run.Value.Normalize(NormalizationForm.FormKD))
            .Normalize(NormalizationForm.FormD);
    }

    /// <summary>Whether two names differ in nothing but letter case and Unicode form.</summary>
    public static bool AreAlike(string one, string other) =>
        Canonical(one).Equals(Canonical(other), StringComparison.OrdinalIgnoreCase);

    /// <summary>What is left of a key without case and separators: "Max Delay" and "max_delay" fold alike.</summary>
    public static string Fold(string key)
    {
        var folded = new StringBuilder(key.Length);
        foreach (var letter in Narrow(key))
        {
            if (letter is not ('_' or '-') && !char.IsWhiteSpace(letter))
            {
                folded.Append(char.ToLowerInvariant(letter));
            }
        }

        return folded.ToString();
    }

    /// <summary>The known word that takes the fewest edits to reach, or null if none is known.</summary>
    public static string? Nearest(string word, IEnumerable<string> known)
    {
        var folded = Fold(word[..Math.Min(word.Length, MaxQuoteLength)]);

        // A word that holds the other ("delay" for "max_delay") is nearer than the count of edits suggests.
        return known.MinBy(candidate => Fold(candidate) is var other && folded.Length > 2
            && (other.Contains(folded, StringComparison.Ordinal) || folded.Contains(other, StringComparison.Ordinal))
                ? Math.Min(1.5, Edits(folded, other))
                : Edits(folded, other));
    }

    /// <summary>Whether a word differs from a known one in a third of its letters at most.</summary>
    public static bool IsMistyped(string word, IEnumerable<string> known) =>
        word.Length <= MaxQuoteLength && known.Any(candidate => 3 * Edits(Fold(word), Fold(candidate)) <= word.Length);

    private static bool IsUnprintable(char letter) => char.IsControl(letter)
        || letter is (>= '\u2028' and <= '\u202e') or (>= '\u2066' and <= '\u2069') or >= '\ufffe';

    private static double Edits(string a, string b)
    {
        var row = Enumerable.Range(0, b.Length + 1).ToArray();
        foreach (var letter in a)
        {
            var diagonal = row[0]++;
            for (var j = 1; j <= b.Length; j++)
            {
                var replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.Min(replaced, Math.Min(row[j], row[j - 1]) + 1);
            }
        }

        return row[^1];
    }

    [GeneratedRegex(@"[\u3000\uff00-\uffef]+")]
    private static partial Regex WidthVariants();
}
