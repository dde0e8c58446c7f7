using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>Sets measured distributions side by side.</summary>
public sealed class DistributionReport(string title, List<Distribution> distributions)
{
    private const int MaxSteps = 200;

    private readonly Dictionary<string, Pen> pens = distributions.Select(distribution => distribution.Series)
        .Distinct(StringComparer.OrdinalIgnoreCase).Index()
        .ToDictionary(series => series.Item, series => Pen.OfSeries(series.Index), StringComparer.OrdinalIgnoreCase);

    private static string[] Headings => ["Series", "Samples", "Mean", "Least", "Median", "95%", "99%", "Most"];

    public IEnumerable<string[]> Table => distributions
        .Select(distribution => (string[])[distribution.Measure, .. Row(distribution)])
        .Prepend(["Measure", .. Headings]);

    public object Json => new
    {
        Title = title,
        Results = distributions.Select(distribution => new
        {
            distribution.Measure,
            distribution.Series,
            Samples = distribution.Mean.Count,
            Mean = Estimate.OrNull(distribution.Mean.Mean),
            Low = Estimate.OrNull(distribution.Mean.Low),
            High = Estimate.OrNull(distribution.Mean.High),
            Min = distribution.Samples[0],
            distribution.Median,
            P95 = distribution.Quantile(0.95),
            P99 = distribution.Quantile(0.99),
            Max = distribution.Samples[^1],
        }),
    };

    public IEnumerable<object?[]> Csv => distributions
        .Select(each => new object?[]
        {
            each.Measure, each.Series, each.Mean.Count, each.Mean.Mean, each.Mean.Low, each.Mean.High,
            each.Samples[0], each.Median, each.Quantile(0.95), each.Quantile(0.99), each.Samples[^1],
        })
        .Prepend(["measure", "series", "samples", "mean", "low", "high", "min", "median", "p95", "p99", "max"]);

    public string ToHtml()
    {
        var page = new HtmlPage(title);
        page.Paragraph("Each mean has its 95% interval, which takes the samples to be independent.");
        foreach (var measure in distributions.GroupBy(distribution => distribution.Measure))
        {
            page.Heading(measure.Key);
            page.Table("", measure.Select(Row).Prepend(Headings));
            if (measure.All(each => each.Samples is [0, ..] and [.., 0]))
            {
                // As when nothing was lost: there is nothing to draw.
                continue;
            }

            var boxes = new RangePlot("Spread", measure.Key, [.. measure.Select(Box)]);
            var steps = new LinePlot("Distribution", measure.Key, "% of samples", [.. measure.Select(Steps)]);
            page.Plots(
            [
                (boxes.ToSvg(), "The mark is the median, the box holds the middle half, and the line holds all."),
                (steps.ToSvg(), "The share of the samples that are at most each value."),
            ]);
        }

        return page.ToString();
    }

    private static string[] Row(Distribution each) =>
    [
        each.Series, $"{each.Mean.Count:N0}", each.Mean.Mean.WithMargin(each.Mean.Margin), each.Samples[0].Rounded(),
        each.Median.Rounded(), each.Quantile(0.95).Rounded(), each.Quantile(0.99).Rounded(), each.Samples[^1].Rounded(),
    ];

    private RangeRow Box(Distribution each) =>
        new(each.Series, pens[each.Series], each.Median, each.Samples[0], each.Samples[^1], each.Median.Rounded())
        {
            Box = (each.Quantile(0.25), each.Quantile(0.75)),
        };

    private Curve Steps(Distribution each)
    {
        var steps = Math.Min(each.Samples.Length, MaxSteps);
        var corners =
            from step in Enumerable.Range(1, steps)
            let value = each.Samples[(int)((long)step * each.Samples.Length / steps) - 1]
            from height in new[] { step - 1, step }
            select new PlotPoint(value, 100.0 * height / steps);
        return new Curve(each.Series, pens[each.Series], [new(each.Samples[0], 0), .. corners]) { Marked = false };
    }
}
