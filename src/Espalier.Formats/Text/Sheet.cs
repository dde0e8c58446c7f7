using System.Text.RegularExpressions;

namespace Espalier.Formats;

/// <summary>A column that a reader understands, under any of several headings. The first is its usual name.</summary>
public sealed class Column(params string[] headings)
{
    public string Name => headings[0];

    public bool Required { get; init; }

    /// <summary>A cell may hold several values, so a comma in it says nothing of the table's decimal mark.</summary>
    public bool IsList { get; init; }

    /// <summary>A cell is a name, such as the node 1.2, which says nothing of the decimal mark either.</summary>
    public bool IsName { get; init; }

    /// <summary>How well a heading fits, from 0 for the usual name; -1 if it does not.</summary>
    public int Rank(string heading) => Array.FindIndex(headings, known => Names.Fold(known) == Names.Fold(heading));
}

/// <summary>
/// A table as a spreadsheet saves it: any delimiter, a title above the header, units in the headings or in a row under
/// them, and rows of totals.
/// </summary>
public sealed partial class Sheet
{
    private const int RowsAboveHeader = 30;

    private readonly TextFile file;
    private readonly char delimiter;
    private readonly Row header;
    private readonly Dictionary<Column, (int Index, string? Unit)> positions;
    private int? lastLine;

    private Sheet(TextFile file, char delimiter, Row header, Dictionary<Column, (int, string?)> positions) =>
        (this.file, this.delimiter, this.header, this.positions) = (file, delimiter, header, positions);

    public static ImmutableArray<char> Delimiters { get; } = [',', ';', '\t', '|'];

    public bool KnowsEveryHeading => positions.Count == header.Cells.Length;

    public DecimalMark Mark { get; private set; }

    /// <summary>The line of the row of units, if the table has one.</summary>
    public int? UnitsLine { get; private set; }

    /// <summary>The rows that hold entries.</summary>
    public IEnumerable<Row> Rows => Body.Where(row => row.Line != UnitsLine && !IsTotals(row));

    /// <summary>The rows under the header, less comments and repeats of the header.</summary>
    private IEnumerable<Row> Body => Cells.Split(file.Text, delimiter).Where(row => row.Line > header.Line
        && !row.Cells.SequenceEqual(header.Cells)
        && !(row.Cells[0].StartsWith('#') && (row.Cells.Length == 1 || row.Cells[0] is [_, ' ', ..])));

    /// <summary>Finds the header that has every required column; null if the file has none.</summary>
    public static Sheet? Find(TextFile file, params Column[] columns) => Find(file, Delimiters, columns);

    public static Sheet? Find(TextFile file, ImmutableArray<char> delimiters, Column[] columns)
    {
        var candidates =
            from delimiter in delimiters
            from row in Cells.Split(file.Text, delimiter).Take(RowsAboveHeader)
            let positions = MapColumns(row, columns)
            where columns.All(column => !column.Required || positions.ContainsKey(column))
            orderby positions.Count descending, row.Line
            select new Sheet(file, delimiter, row, positions);
        return candidates.FirstOrDefault();
    }

    /// <summary>
    /// Settles the units and the decimal mark, and warns of what nothing reads. Call it before reading cells.
    /// </summary>
    /// <exception cref="InputException">A column is given two units.</exception>
    public Sheet Open()
    {
        if (Body.FirstOrDefault() is { } first && IsUnits(first))
        {
            TakeUnits(first);
        }

        lastLine = Body.LastOrDefault()?.Line;
        foreach (var row in Body.Where(row => SpecialRows.IsTotal(LabelOf(row))))
        {
            file.Warn(row.Line, IsTotals(row)
                ? "this is a row of totals: left out"
                : $"{LabelOf(row).Quoted()} is taken as a name; if this is a row of totals, delete it");
        }

        var single = positions.Keys.Where(column => !column.IsList && !column.IsName).ToList();
        var marks = Rows.SelectMany(row => single.Select(column => Numbers.MarkShownBy(Cell(row, column))))
            .Where(mark => mark != DecimalMark.Unknown).Distinct().ToList();
        Mark = marks is [var only] ? only : delimiter == ';' ? DecimalMark.Unknown : DecimalMark.Point;

        var unread = header.Cells
            .Where((heading, index) => heading.Length > 0 && positions.Values.All(place => place.Index != index))
            .ToList();
        if (unread.Count > 0)
        {
            file.Warn(header.Line, $"columns not used: {string.Join(", ", unread.Take(20).Select(Names.Quoted))}");
        }

        return this;
    }

    /// <summary>The cell's text; empty if the row or the table lacks it.</summary>
    public string Cell(Row row, Column column) =>
        positions.TryGetValue(column, out var place) && place.Index < row.Cells.Length ? row.Cells[place.Index] : "";

    /// <summary>Whether the table has the column, and the row leaves it blank.</summary>
    public bool IsBlank(Row row, Column column) =>
        positions.ContainsKey(column) && SpecialRows.IsBlank(Cell(row, column));

    /// <summary>Parses a cell, or gives the fallback for one that is blank or a dash.</summary>
    /// <exception cref="FormatException">The message names the column.</exception>
    public T Read<T>(Row row, Column column, T fallback, Func<string, T> parse)
    {
        try
        {
            return Cell(row, column) is var text && SpecialRows.IsBlank(text) ? fallback : parse(text);
        }
        catch (FormatException failure)
        {
            throw new FormatException($"{column.Name}: {failure.Message}", failure);
        }
    }

    /// <summary>The unit in a column's heading, as in "Delay (ms)" or "rate_mbps", or under it.</summary>
    public string? Unit(Column column) => positions.GetValueOrDefault(column).Unit;

    /// <summary>Throws <see cref="FormatException"/> if the row's cells cannot be matched to the columns.</summary>
    public void CheckShape(Row row)
    {
        if (row.Unclosed)
        {
            throw new FormatException("a quote is opened and not closed");
        }

        if (row.Cells.Length > header.Cells.Length)
        {
            throw new FormatException($"the row has {row.Cells.Length} cells, and the header {header.Cells.Length}; "
                + $"put quotes round a value that holds {delimiter.ToString().Quoted()}");
        }

        if (positions.Keys.FirstOrDefault(column => column.Required && Cell(row, column) == "") is { } missing)
        {
            var hint = char.IsDigit(LabelOf(row)[0]) && row.Cells[0] == "" && row.Line == lastLine
                ? "; if it is a row of totals, write 'Total' in its first cell"
                : Quantities.IsUnit(SpecialRows.UnitIn(LabelOf(row)) ?? "") && row.Cells[0] == ""
                    ? "; if it is a row of units, delete it"
                    : "";
            throw new FormatException($"the row has no '{missing.Name}'{hint}");
        }
    }

    private static string LabelOf(Row row) => row.Cells.First(cell => cell.Length > 0);

    private static Dictionary<Column, (int, string?)> MapColumns(Row row, Column[] columns)
    {
        var headings = row.Cells.Take(1000).Select(SplitHeading).ToList();
        var positions = new Dictionary<Column, (int, string?)>();
        foreach (var column in columns)
        {
            var fitting = headings.Index().Where(heading => column.Rank(heading.Item.Name) >= 0);
            foreach (var (index, heading) in fitting.OrderBy(heading => column.Rank(heading.Item.Name)).Take(1))
            {
                positions[column] = (index, heading.Unit);
            }
        }

        return positions;
    }

    private static (string Name, string? Unit) SplitHeading(string heading)
    {
        var name = Names.Narrow(heading).TrimStart('#', ' ').TrimEnd(':');
        var parts = HeadingWithUnit().Match(name);
        var unit = parts.Groups["unit"].Value.Trim();
        return parts.Success && (name[^1] is ')' or ']' || Quantities.IsUnit(unit))
            ? (parts.Groups["name"].Value, unit)
            : (name, null);
    }

    /// <summary>A node may be called US or GB, so a unit in a column of names does not count.</summary>
    private bool IsUnits(Row row) =>
        !positions.Keys.Any(column => Cell(row, column).Any(char.IsDigit))
        && positions.Keys.Any(column =>
            !column.IsName && SpecialRows.UnitIn(Cell(row, column)) is { } unit && Quantities.IsUnit(unit));

    private void TakeUnits(Row row)
    {
        UnitsLine = row.Line;
        foreach (var (column, (index, headed)) in positions.ToList())
        {
            var unit = SpecialRows.UnitIn(Cell(row, column));
            if (headed is not null && unit is not null && !Quantities.IsSameUnit(headed, unit))
            {
                throw file.Failure(row.Line,
                    $"{column.Name}: this row of units says {unit.Quoted()}, and the heading {headed.Quoted()}");
            }

            positions[column] = (index, headed ?? unit);
        }
    }

    /// <summary>A node or a channel may be called Total, so the row must also lack what an entry needs.</summary>
    private bool IsTotals(Row row) => SpecialRows.IsTotal(LabelOf(row))
        && positions.Keys.Where(column => column.Required).Select(column => Cell(row, column)).ToList() is var needed
        && (needed.Exists(SpecialRows.IsBlank) || needed.TrueForAll(SpecialRows.IsTotal));

    [GeneratedRegex(@"^(?<name>.{1,40}?)"
        + @"(\((?<unit>[^)]{1,20})\)|\[(?<unit>[^]]{1,20})]|[ _/-](in )?(?<unit>[\p{L}/]{1,9}))$")]
    private static partial Regex HeadingWithUnit();
}
