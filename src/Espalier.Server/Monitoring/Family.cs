using Prometheus;

namespace Espalier.Server.Monitoring;

/// <summary>Metrics that have one series for each item of the same list.</summary>
internal sealed class Family<T>(MetricFactory metrics, IEnumerable<T> items, string[] names, Func<T, string[]> label)
{
    private readonly (T Item, string[] Labels)[] rows = [.. items.Select(item => (item, label(item)))];

    public void Gauge(string name, string help, Func<T, double> value)
    {
        var gauge = metrics.CreateGauge(name, help, names);
        Array.ForEach(rows, row => gauge.WithLabels(row.Labels).Set(value(row.Item)));
    }

    public void Counter(string name, string help, Func<T, double> value)
    {
        var counter = metrics.CreateCounter(name, help, names);
        Array.ForEach(rows, row => counter.WithLabels(row.Labels).IncTo(value(row.Item)));
    }
}
