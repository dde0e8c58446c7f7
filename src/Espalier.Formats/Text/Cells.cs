using System.Globalization;
using System.Text;
using CsvHelper;
using CsvHelper.Configuration;

namespace Espalier.Formats;

/// <summary>One row of a delimited file, with the line on which it starts.</summary>
public sealed record Row(int Line, string[] Cells)
{
    /// <summary>Whether a quote was opened and never closed, so that the row's end is a guess.</summary>
    public bool Unclosed { get; init; }
}

/// <summary>Reads and writes the rows of delimited text.</summary>
internal static class Cells
{
    /// <summary>The rows that hold anything, with their cells trimmed and empty cells at the end dropped.</summary>
    public static IEnumerable<Row> Split(string text, char delimiter)
    {
        var misquoted = false;
        var settings = new CsvConfiguration(CultureInfo.InvariantCulture)
        {
            Delimiter = $"{delimiter}",
            IgnoreBlankLines = false,
            TrimOptions = TrimOptions.Trim,
            WhiteSpaceChars = delimiter == ' ' ? [] : [' '],
            BadDataFound = _ => misquoted = true,
        };

        // A stray quote takes in the lines after it. It is to spoil one row alone, so a new parser starts at the next.
        // Each reads from the same bytes, since a copy of the rest for each would take quadratic time.
        var (bytes, start, line, unclosed) = (Encoding.Unicode.GetBytes(text), 0, 1, true);
        while (unclosed)
        {
            var rest = new MemoryStream(bytes, start, bytes.Length - start);
            using var parser = new CsvParser(new StreamReader(rest, Encoding.Unicode, false), settings);
            for (unclosed = false; !unclosed && parser.Read(); misquoted = false)
            {
                var cells = Array.ConvertAll(parser.Record!, cell => cell.Trim());
                var raw = parser.RawRecord;
                unclosed = (misquoted || raw.Count('"') % 2 == 1)
                    && Array.Exists(parser.Record!, cell => cell.Contains('\n'));
                if (unclosed)
                {
                    raw = raw[..(raw.IndexOf('\n') + 1)];
                    cells = raw.Split(delimiter, StringSplitOptions.TrimEntries);
                }

                var kept = cells.Where(cell => delimiter != ' ' || cell.Length > 0).ToList();
                if (kept.FindLastIndex(cell => cell.Length > 0) is >= 0 and var last)
                {
                    yield return new Row(line, [.. kept.Take(last + 1)]) { Unclosed = unclosed };
                }

                (start, line) = (start + (raw.Length * sizeof(char)), line + raw.Count('\n'));
            }
        }
    }

    /// <summary>Writes one row so that a spreadsheet shows each name as text and runs none as a formula.</summary>
    public static string Join(params IEnumerable<object?> cells) => string.Join(',', cells.Select(cell => cell switch
    {
        string text => Quote(text.TrimStart() is ['=' or '+' or '-' or '@', ..] ? "'" + text : text),
        double number => double.IsFinite(number) ? number.ToString("0.######") : "",
        _ => cell?.ToString(),
    }));

    /// <summary>Takes off the apostrophe by which <see cref="Join"/> keeps a name from being a formula.</summary>
    public static string Unguarded(string cell) => cell is ['\'', '=' or '+' or '-' or '@', ..] ? cell[1..] : cell;

    private static string Quote(string text) => text.AsSpan().ContainsAny(",;\"")
        ? $"\"{text.Printable().Replace("\"", "\"\"")}\""
        : text.Printable();
}
