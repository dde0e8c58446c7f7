using System.Globalization;

namespace Espalier.Settings;

/// <summary>Reads a switch's datapath id, wherever a user writes one.</summary>
public static class DatapathIds
{
    /// <summary>Switches print their ids as sixteen hexadecimal digits; a shorter plain number is decimal.</summary>
    public static bool TryParse(string text, out ulong id)
    {
        var prefixed = text.StartsWith("0x", StringComparison.OrdinalIgnoreCase);
        var digits = (prefixed ? text[2..] : text).Replace(":", "");
        var style = prefixed || digits.Length == 16 || text.Contains(':')
            ? NumberStyles.AllowHexSpecifier
            : NumberStyles.None;
        return ulong.TryParse(digits, style, CultureInfo.InvariantCulture, out id);
    }
}
