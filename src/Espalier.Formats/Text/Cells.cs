using System.Text;

namespace Espalier.Formats;

/// <summary>One row of a delimited file, with the line on which it starts.</summary>
public sealed record Row(int Line, string[] Cells)
{
    /// <summary>Whether a quote was opened and never closed, so that the row's end is a guess.</summary>
    public bool Unclosed { get; init; }
}

/// <summary>
/// Splits delimited text as spreadsheets do: a quote is special only at the start of a cell. A stray one then spoils
/// one row, where a strict CSV reader would swallow the rest of the file.
/// </summary>
internal static class Cells
{
    /// <summary>The rows that hold anything, with their cells trimmed and empty cells at the end dropped.</summary>
    public static IEnumerable<Row> Split(string text, char delimiter)
    {
        var cells = new List<string>();
        for (int position = 0, line = 1; position < text.Length; position++)
        {
            var start = position;
            var unclosed = false;
            cells.Clear();
            cells.Add(ReadCell(text, delimiter, ref position, ref unclosed));
            while (position < text.Length && text[position] == delimiter)
            {
                position++;
                cells.Add(ReadCell(text, delimiter, ref position, ref unclosed));
            }

            if (cells.FindLastIndex(cell => cell.Length > 0) is >= 0 and var last)
            {
                yield return new Row(line, [.. cells.Take(last + 1)]) { Unclosed = unclosed };
            }

            line += text.AsSpan(start, position - start).Count('\n') + 1;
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

    private static string ReadCell(string text, char delimiter, ref int position, ref bool unclosed)
    {
        while (position < text.Length && text[position] == ' ')
        {
            position++;
        }

        if (position < text.Length && text[position] == '"')
        {
            var (content, end) = ReadQuoted(text, position);
            var after = end < 0 ? -1 : EndOfCell(text, delimiter, end);
            if (end >= 0 && text.AsSpan(end, after - end).IsWhiteSpace())
            {
                position = after;
                return content.Trim();
            }

            unclosed |= end < 0 || content.Contains('\n');
        }

        var start = position;
        position = EndOfCell(text, delimiter, start);
        return text.AsSpan(start, position - start).Trim().ToString();
    }

    private static int EndOfCell(string text, char delimiter, int from) =>
        text.AsSpan(from).IndexOfAny(delimiter, '\n') is >= 0 and var length ? from + length : text.Length;

    /// <summary>The text between quotes, and the position after the closing one, or -1 if there is none.</summary>
    private static (string Content, int End) ReadQuoted(string text, int opening)
    {
        var content = new StringBuilder();
        for (var from = opening + 1; text.IndexOf('"', from) is >= 0 and var quote; from = quote + 2)
        {
            content.Append(text, from, quote - from);
            if (quote + 1 == text.Length || text[quote + 1] != '"')
            {
                return (content.ToString(), quote + 1);
            }

            content.Append('"');
        }

        return ("", -1);
    }
}
