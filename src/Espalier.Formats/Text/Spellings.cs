using System.Text.RegularExpressions;

namespace Espalier.Formats;

/// <summary>The names of one kind of thing in a file. It finds a name that was typed in two ways.</summary>
/// <param name="things">What is named, such as "nodes".</param>
/// <param name="ignoresCase">Whether names that differ only in letter case are one.</param>
public sealed partial class Spellings(TextFile file, string things, bool ignoresCase = false)
{
    private readonly Dictionary<string, string> byForm = new(ignoresCase ? StringComparer.OrdinalIgnoreCase : null);
    private readonly Dictionary<string, string> byLook = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>
    /// Gives the name as it was first typed, in whatever Unicode form. A new name gets a warning if it differs from
    /// another only by letter case, stops, spaces or what cannot be seen.
    /// </summary>
    public string Unify(int line, string name)
    {
        var form = Names.Canonical(name);
        if (byForm.TryAdd(form, name) && Slight().Replace(form, "") is var look && !byLook.TryAdd(look, name))
        {
            file.Warn(line, $"{Shown(name)} and {Shown(byLook[look])} are taken as two {things}");
        }

        return byForm[form];
    }

    private static string Shown(string name) =>
        Unseen().Replace(name, letter => $"\\u{(int)letter.Value[0]:x4}").Quoted();

    /// <summary>Between digits a stop or a space does matter: 1.11 is not 11.1.</summary>
    [GeneratedRegex(@"(?<![0-9])[\s.\u3002\p{Cf}]|[\s.\u3002\p{Cf}](?![0-9])")]
    private static partial Regex Slight();

    [GeneratedRegex(@"[\s\p{Cf}-[ ]]")]
    private static partial Regex Unseen();
}
