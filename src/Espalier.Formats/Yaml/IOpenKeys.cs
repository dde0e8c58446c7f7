namespace Espalier.Formats;

/// <summary>A record with keys that are not its properties, such as the options that a user's file declares.</summary>
internal interface IOpenKeys
{
    /// <summary>Each of those keys, with its value in words.</summary>
    IEnumerable<(string Key, string Value)> OpenKeys { get; }

    /// <summary>A copy with the values that the section gives them.</summary>
    object WithKeysOf(Section section);
}
