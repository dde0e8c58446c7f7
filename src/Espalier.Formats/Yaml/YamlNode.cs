namespace Espalier.Formats;

/// <summary>A YAML value with its line. <see cref="Size"/> counts the values in it, aliases expanded.</summary>
public abstract record YamlNode(int Line, long Size);

/// <summary>A single value. Its text is null where the file gives none.</summary>
public sealed record YamlScalar(int Line, string? Text) : YamlNode(Line, 1)
{
    /// <summary>It is written without quotes.</summary>
    internal bool IsPlain { get; init; }
}

public sealed record YamlList(int Line, List<YamlNode> Items) : YamlNode(Line, 1 + Items.Sum(item => item.Size));

/// <summary>Keys and values. The dictionary's keys are folded; each entry keeps the user's spelling.</summary>
public sealed record YamlMap(int Line, Dictionary<string, YamlEntry> Entries)
    : YamlNode(Line, 1 + Entries.Values.Sum(entry => entry.Value.Size));

public sealed record YamlEntry(int Line, string Key, YamlNode Value);
