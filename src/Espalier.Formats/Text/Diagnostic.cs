namespace Espalier.Formats;

/// <summary>Something wrong with, or assumed about, a user's file. Line 0 means the file as a whole.</summary>
public sealed record Diagnostic(string File, int Line, string Message)
{
    public override string ToString() => (Line > 0 ? $"{File}:{Line}: {Message}" : $"{File}: {Message}").Printable();
}
