using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>
/// Plots a measure: along one key of the sweep, with a curve for each series under each of the others' values.
/// </summary>
internal sealed class ResultPlots(Results results)
{
    private readonly Scenario scenario = results.Scenario;

    public Plot Of(Measure measure)
    {
        var title = $"{measure.Title} ({measure.Unit})";
        return scenario.Sweep is { } sweep ? Curves(sweep, measure, title) : new RangePlot(measure.Title, title,
        [
            .. from series in results.SeriesWith(measure)
               let estimate = results[0, series, measure]
               let name = scenario.Series[series].Name
               select new RangeRow(name, PenOf(series), estimate.Mean, estimate.Low, estimate.High, $"{estimate}"),
        ]);
    }

    private Pen PenOf(int series) => scenario.Series[series].IsReference ? Pen.Reference : Pen.OfSeries(series);

    /// <summary>A series' name, and the values that some keys have at a point.</summary>
    private string NameAt(int series, List<int> keys, int[] point) => string.Join(
        ", ", keys.Select(key => scenario.Sweep!.Keys[key].Describe(point[key])).Prepend(scenario.Series[series].Name));

    private LinePlot Curves(ParameterSweep sweep, Measure measure, string title)
    {
        // The axis is the last key that has quantities.
        var along = sweep.Keys.Index().LastOrDefault(key => key.Item.Positions is not null, sweep.Keys.Index().Last());
        var (key, (axisTitle, divisor)) = (along.Item, along.Item.Scale);
        var curves = (
            from series in results.SeriesWith(measure)
            let shown = KeysThatMatter(sweep, series, measure).Where(other => other != along.Index).ToList()
            from variant in sweep.Points.Index().GroupBy(point => NameAt(series, shown, point.Item)).Index()
            select new Curve(variant.Item.Key, PenOf(series) with { Variant = variant.Index },
            [
                .. from point in variant.Item.DistinctBy(point => point.Item[along.Index])
                   let estimate = results[point.Index, series, measure]
                   let value = point.Item[along.Index]
                   select new PlotPoint(key.Positions?[value] / divisor ?? value, estimate.Mean, estimate.Margin),
            ])).ToList();
        if (key.Positions is not null)
        {
            return new LinePlot(measure.Title, axisTitle, title, curves);
        }

        // Words have no order to draw a line through, so the curves stand side by side above each.
        var apart =
            from curve in curves.Index()
            let shift = 0.6 * (((curve.Index + 0.5) / curves.Count) - 0.5)
            select curve.Item with { Points = [.. curve.Item.Points.Select(at => at with { X = at.X + shift })] };
        return new LinePlot(measure.Title, axisTitle, title, [.. apart]) { Words = key.ShortLabels };
    }

    /// <summary>All keys but the options that leave a series as it is, such as those of another algorithm.</summary>
    private IEnumerable<int> KeysThatMatter(ParameterSweep sweep, int series, Measure measure) =>
        Enumerable.Range(0, sweep.Keys.Length).Where(key =>
            sweep.Keys[key].Key.Split('.')[0] is "topology" or "workload" || sweep.Points.Index()
                .GroupBy(point => string.Join(' ', point.Item.Where((_, other) => other != key)))
                .Any(alike => alike.DistinctBy(point => results[point.Index, series, measure]).Skip(1).Any()));
}
