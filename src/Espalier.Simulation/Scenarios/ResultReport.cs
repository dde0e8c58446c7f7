using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>Writes a scenario's report, its plots and its tables into a folder.</summary>
public sealed class ResultReport(Results results, IEnumerable<Diagnostic> assumptions)
{
    public const string PageName = "report.html";

    private readonly Scenario scenario = results.Scenario;

    public void Write(OutputFolder folder)
    {
        var tables = new ResultTables(results);
        folder.WriteCsv("results.csv", tables.EstimatesCsv);
        folder.WriteCsv("trials.csv", tables.TrialsCsv);
        folder.Write("results.json", Json.Write(tables.Json) + "\n");

        var measures = scenario.Measures.Where(results.IsWorthShowing).ToList();
        var page = new HtmlPage(scenario.Title);
        results.Faults.ToList().ForEach(fault => page.Alert($"{fault}"));
        page.Facts(scenario.Parameters.Concat(
            assumptions.Select(assumed => ("Note", $"{Path.GetFileName(assumed.File)}: {assumed.Message}"))));
        page.Heading("Results");
        page.Paragraph("Each mark is a mean over the trials, and its bar is the 95% interval of that mean.");
        scenario.Series.Select(series => series.Meaning).OfType<string>().ToList().ForEach(page.Paragraph);
        page.Plots(measures.ConvertAll(measure => (WritePlot(measure, folder), measure.Meaning)));
        page.Heading("Figures");
        measures.ForEach(measure => AddTable(page, measure, (point, series) => results[point, series, measure]));
        if (scenario.PairedWith is { } other)
        {
            folder.WriteCsv("differences.csv", tables.DifferencesCsv);
            page.Heading($"Differences from {scenario.Series[other].Name}");
            page.Paragraph("Each is taken trial by trial, on the same network and workload, and has its 95% interval.");
            foreach (var measure in measures.Where(measure => results.SeriesWith(measure).Contains(other)))
            {
                AddTable(page, measure, (point, series) => results.Difference(point, series, other, measure));
            }
        }

        page.Heading("Scenario");
        page.Listing(scenario.Text);
        folder.Write(PageName, page.ToString());
    }

    /// <returns>The plot as SVG.</returns>
    private string WritePlot(Measure measure, OutputFolder folder)
    {
        var plot = new ResultPlots(results).Of(measure);
        var svg = plot.ToSvg();
        folder.Write($"{measure.Key}.svg", svg);
        File.WriteAllBytes(folder.PathOf($"{measure.Key}.pdf"), plot.ToPdf());
        return svg;
    }

    private void AddTable(HtmlPage page, Measure measure, Func<int, int, Estimate> estimateOf) => page.Table(
        $"{measure.Title} ({measure.Unit})",
        results.SeriesWith(measure)
            .Select(series =>
                (string[])[scenario.Series[series].Name, .. results.Points.Select(at => $"{estimateOf(at, series)}")])
            .Prepend([scenario.Sweep?.Key ?? "", .. scenario.Sweep?.Labels ?? ["Mean"]]));
}
