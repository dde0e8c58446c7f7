using System.CommandLine;
using Espalier.Formats;
using Spectre.Console;

namespace Espalier.Cli;

/// <summary>
/// Writes a command's results and warnings. Control characters in users' names never reach the terminal.
/// </summary>
internal static class OutputExtensions
{
    public static void Print(this ParseResult command, string line = "") =>
        command.InvocationConfiguration.Output.WriteLine(line.Printable());

    /// <summary>Prints an object with its properties in snake case.</summary>
    public static void PrintJson(this ParseResult command, object value) =>
        command.InvocationConfiguration.Output.WriteLine(Json.Write(value));

    /// <summary>Prints rows in aligned columns, the first being the headings. No cell is cut or wrapped.</summary>
    public static void PrintTable(this ParseResult command, IEnumerable<string[]> rows)
    {
        var cells = rows.Select(row => Array.ConvertAll(row, Names.Printable)).ToList();
        var widths = cells[0].Select((_, column) => cells.Max(row => row[column].GetCellWidth())).ToList();
        foreach (var row in cells)
        {
            var padded = row.Select((cell, column) => cell + new string(' ', widths[column] - cell.GetCellWidth()));
            command.Print(string.Join("  ", padded).TrimEnd());
        }
    }

    /// <summary>Prints a line on standard error, where it does not disturb a script that reads the results.</summary>
    public static void Note(this ParseResult command, string line) =>
        command.InvocationConfiguration.Error.WriteLine(line.Printable());

    public static void Warn(this ParseResult command, IEnumerable<Diagnostic> warnings)
    {
        foreach (var warning in warnings)
        {
            command.Note($"warning: {warning}");
        }
    }
}
