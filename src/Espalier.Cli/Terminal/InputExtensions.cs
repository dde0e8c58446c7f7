using System.CommandLine;
using Espalier.Formats;

namespace Espalier.Cli;

/// <summary>Reads the file that a command was given.</summary>
internal static class InputExtensions
{
    /// <summary>Prints the warnings, even if there are errors too, and then throws all of the errors at once.</summary>
    public static T Read<T>(
        this ParseResult command, string path, DiagnosticBag diagnostics, Func<TextFile, T> read, string? encoding =
            null)
    {
        T? contents = default;
        diagnostics.Capture(() => contents = read(TextFile.Read(path, diagnostics, encoding)));
        command.Warn(diagnostics.Warnings);
        diagnostics.ThrowIfFailed();
        return contents!;
    }
}
