namespace Espalier.Server.Exports;

/// <summary>Says what an exported file leaves out.</summary>
internal static class ExportWarnings
{
    /// <summary>Adds a warning with some of the names, unless there are none.</summary>
    public static void WarnOf(this V1.ExportedFile file, IEnumerable<string> names, string what)
    {
        if (names.Distinct().ToList() is [_, ..] some)
        {
            file.Warnings.Add($"{what}: {some.Listed()}");
        }
    }
}
