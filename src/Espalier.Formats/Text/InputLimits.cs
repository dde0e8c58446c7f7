namespace Espalier.Formats;

/// <summary>Ceilings on what a file may hold, set far above real use. docs/files.md lists them.</summary>
public static class InputLimits
{
    public const int Megabytes = 64;

    /// <summary>Levels of YAML collections, GML lists or XML elements.</summary>
    public const int Nesting = 32;

    /// <summary>Values in a YAML file, with every alias counted at its full size.</summary>
    public const int YamlValues = 2_000_000;

    public const int Nodes = 1_000_000;

    /// <summary>Errors, and warnings, that are listed one by one.</summary>
    public const int Problems = 100;
}
