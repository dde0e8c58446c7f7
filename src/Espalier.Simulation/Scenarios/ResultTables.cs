using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>Lays results out for the terminal, and for the scripts that read CSV and JSON.</summary>
public sealed class ResultTables(Results results)
{
    private readonly Scenario scenario = results.Scenario;

    /// <summary>The means in a table for each group of measures, with a row for each series at each point.</summary>
    public IEnumerable<IEnumerable<string[]>> Summaries => scenario.Measures
        .Where(measure => measure.Group != MeasureGroup.Detail && results.IsWorthShowing(measure))
        .GroupBy(measure => measure.Group)
        .Where(group => group.Key != MeasureGroup.Refusals || group.Any(results.IsEverAboveZero))
        .OrderBy(group => group.Key)
        .Select(Summary);

    public object Json => new
    {
        scenario.Title,
        scenario.Kind,
        scenario.Trials,
        scenario.Seed,
        Scenario.Version,
        Plugins = scenario.Plugins.Select(plugin => new { File = plugin.Key, Sha256 = plugin.Value }),
        results.Faults,
        Sweep = scenario.Sweep is { } sweep
            ? new { sweep.Key, sweep.Unit, Keys = sweep.Keys.Select(key => new { key.Key, key.Unit }) }
            : null,
        Settings = results.Points.Select(point => new
        {
            Point = scenario.Sweep?.ValueAt(point),
            Values = ParameterSweep.CellsOf(scenario.Sweep, point),
            Settings = scenario.Experiments[point].Parameters.ToDictionary(),
        }),
        scenario.Measures,
        Results = JsonOf(Means),
        PairedWith = scenario.PairedWith is { } other ? scenario.Series[other].Name : null,
        Differences = JsonOf(Differences),
    };

    public IEnumerable<object?[]> EstimatesCsv => CsvOf(Means);

    public IEnumerable<object?[]> DifferencesCsv => CsvOf(Differences);

    public IEnumerable<object?[]> TrialsCsv => Cases
        .SelectMany(_ => Enumerable.Range(0, scenario.Trials), (each, trial) => (object?[])
        [
            scenario.Sweep?.ValueAt(each.Point), each.Name, trial + 1,
            .. scenario.Measures.Select(measure => (object)results.Trial(each.Point, trial)[each.Series, measure]),
            .. ParameterSweep.CellsOf(scenario.Sweep, each.Point),
        ])
        .Prepend(["point", "series", "trial", .. scenario.Measures.Select(measure => measure.Key), .. SweptColumns]);

    private IEnumerable<string> SweptColumns => ParameterSweep.ColumnsOf(scenario.Sweep);

    private IEnumerable<(int Point, int Series, string Name)> Cases =>
        from point in Enumerable.Range(0, scenario.Experiments.Length)
        from series in scenario.Series.Index()
        select (point, series.Index, series.Item.Name);

    private IEnumerable<Row> Means => RowsOf((point, series, measure) => results[point, series, measure]);

    private IEnumerable<Row> Differences => scenario.PairedWith is { } other
        ? RowsOf((point, series, measure) =>
            series == other ? default : results.Difference(point, series, other, measure))
        : [];

    private IEnumerable<string[]> Summary(IEnumerable<Measure> measures) => Cases
        .Select(each => (string[])
        [
            scenario.Sweep?.Labels[each.Point] ?? "", each.Name,
            .. measures.Select(measure => results[each.Point, each.Series, measure].Mean.Rounded()),
        ])
        .Prepend([scenario.Sweep?.Key ?? "", "series", .. measures.Select(measure => measure.Key)])
        .Select(row => scenario.Sweep is null ? row[1..] : row);

    private IEnumerable<object> JsonOf(IEnumerable<Row> rows) => rows.Select(each => new
    {
        Point = scenario.Sweep?.ValueAt(each.Point),
        each.Series,
        Measure = each.Measure.Key,
        Mean = Estimate.OrNull(each.Estimate.Mean),
        Low = Estimate.OrNull(each.Estimate.Low),
        High = Estimate.OrNull(each.Estimate.High),
        Trials = each.Estimate.Count,
    });

    private IEnumerable<object?[]> CsvOf(IEnumerable<Row> rows) => rows
        .Select(each => (object?[])
        [
            scenario.Sweep?.ValueAt(each.Point), each.Series, each.Measure.Key, each.Measure.Unit,
            each.Estimate.Mean, each.Estimate.Low, each.Estimate.High, each.Estimate.Count,
            .. ParameterSweep.CellsOf(scenario.Sweep, each.Point),
        ])
        .Prepend(["point", "series", "measure", "unit", "mean", "low", "high", "trials", .. SweptColumns]);

    private IEnumerable<Row> RowsOf(Func<int, int, Measure, Estimate> estimateOf) =>
        from each in Cases
        from measure in scenario.Measures
        let estimate = estimateOf(each.Point, each.Series, measure)
        where estimate.Count > 0
        select new Row(each.Point, each.Name, measure, estimate);

    private sealed record Row(int Point, string Series, Measure Measure, Estimate Estimate);
}
