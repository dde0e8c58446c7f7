using System.CommandLine;
using Espalier.Formats;

namespace Espalier.Cli;

/// <summary>Reads the file that a command was given.</summary>
internal static class Reading
{
    /// <summary>Prints the warnings, even if there are errors too, and then throws all of the errors at once.</summary>
    public static T Read<T>(
        this ParseResult command, string path, Findings findings, Func<TextFile, T> read, string? encoding = null)
    {
        T? contents = default;
        findings.Attempt(() => contents = read(TextFile.Read(path, findings, encoding)));
        command.Warn(findings.Warnings);
        findings.ThrowIfFailed();
        return contents!;
    }
}
