using Espalier.Formats;
using MathNet.Numerics.Statistics;

namespace Espalier.Simulation;

/// <summary>The samples of one measure in one series, in ascending order.</summary>
public sealed record Distribution(string Measure, string Series, double[] Samples)
{
    private static readonly Column SeriesColumn = new("series") { Required = true, IsName = true };
    private static readonly Column MeasureColumn = new("measure") { Required = true, IsName = true };
    private static readonly Column ValueColumn = new("value") { Required = true };

    public Estimate Mean { get; } = Estimate.Of(Samples);

    /// <summary>Reads a table with one sample a row. Letter case and Unicode form make no other name.</summary>
    /// <exception cref="InputException">It lists every row that cannot be read.</exception>
    public static List<Distribution> Read(TextFile file)
    {
        var sheet = Sheet.Find(file, SeriesColumn, MeasureColumn, ValueColumn)?.Open()
            ?? throw file.Failure(0, "there is no header with the columns series, measure and value");
        if (sheet.UnitsLine is { } units)
        {
            throw file.Failure(units, "this is a row of units; delete it, and put the unit in each measure's name");
        }

        List<(string Measure, string Series, double Value)> samples = [];
        Spellings measures = new(file, "measures", ignoresCase: true), names = new(file, "series", ignoresCase: true);
        foreach (var row in sheet.Rows)
        {
            file.Try(row.Line, () =>
            {
                sheet.CheckShape(row);
                var value = sheet.Read(row, ValueColumn, double.NaN, text => Numbers.Parse(text, sheet.Mark));
                var measure = measures.Unify(row.Line, sheet.Cell(row, MeasureColumn));
                samples.Add(Math.Abs(value) <= 1e18
                    ? (measure, names.Unify(row.Line, sheet.Cell(row, SeriesColumn)), value)
                    : throw new FormatException("the value must be a number between -1e18 and 1e18"));
            });
        }

        file.Diagnostics.ThrowIfFailed();
        return samples.Count == 0 ? throw file.Failure(0, "there are no samples under the header") :
        [
            .. samples.GroupBy(sample => sample.Measure).SelectMany(measure => measure
                .GroupBy(sample => sample.Series, sample => sample.Value)
                .Select(series => new Distribution(measure.Key, series.Key, [.. series.Order()]))),
        ];
    }

    /// <summary>The least sample that this share of the samples does not exceed.</summary>
    public double Quantile(double share) =>
        SortedArrayStatistics.QuantileCustom(Samples, share, QuantileDefinition.EmpiricalInvCDF);

    public double Median => SortedArrayStatistics.Median(Samples);
}
