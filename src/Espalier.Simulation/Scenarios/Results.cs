using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>How often a series' plug-in failed, or gave something that is no path or tree.</summary>
/// <param name="First">What it did the first time, worded to follow its name.</param>
public sealed record PluginFault(string Series, int Count, string First)
{
    public override string ToString() => $"The plug-in of {Series} was at fault {Count.Counted("time")}, so its "
        + $"figures are not those of its algorithm. The first time, it {First}.";
}

/// <summary>The results of every trial of a scenario, and the estimates that follow from them.</summary>
public sealed class Results
{
    private readonly TrialResults[] measured;
    private readonly Dictionary<(int, int, Measure), Estimate> estimates = [];

    private Results(Scenario scenario, TrialResults[] measured) => (Scenario, this.measured) = (scenario, measured);

    public Scenario Scenario { get; }

    public IEnumerable<PluginFault> Faults =>
        from trial in measured
        from fault in trial.Faults
        group fault.Value by fault.Key into own
        orderby own.Key
        select new PluginFault(Scenario.Series[own.Key].Name, own.Sum(each => each.Count), own.First().First);

    internal IEnumerable<int> Points => Enumerable.Range(0, Scenario.Experiments.Length);

    /// <summary>The estimate at a point of the sweep, for a series; both count from zero.</summary>
    public Estimate this[int point, int series, Measure measure]
    {
        get
        {
            if (!estimates.TryGetValue((point, series, measure), out var estimate))
            {
                var samples = Enumerable.Range(0, Scenario.Trials)
                    .Select(trial => Trial(point, trial)[series, measure]);
                estimate = estimates[(point, series, measure)] = Estimate.Of(samples);
            }

            return estimate;
        }
    }

    /// <summary>
    /// Runs every trial. Each has its own seed and its own place in the results, so the number of threads changes
    /// nothing but the time taken.
    /// </summary>
    /// <param name="advanced">Gets each amount of work that is done, in trials, on the thread that did it.</param>
    public static async Task<Results> RunAsync(
        Scenario scenario, int threads, Action<double>? advanced = null, CancellationToken stop = default)
    {
        var measured = new TrialResults[scenario.Experiments.Length * scenario.Trials];
        var options = new ParallelOptions { MaxDegreeOfParallelism = threads, CancellationToken = stop };
        await Parallel.ForAsync(0, measured.Length, options, (index, stop) =>
        {
            var (point, trial) = Math.DivRem(index, scenario.Trials);
            measured[index] = new TrialResults(scenario.Series.Length, scenario.Measures)
            {
                Point = point,
                Trial = trial,
                Advanced = advanced,
            };
            scenario.Experiments[point].RunTrial(scenario.SeedOf(trial), measured[index], stop);
            measured[index].Advance(1 - measured[index].Done);
            return ValueTask.CompletedTask;
        });
        return new Results(scenario, measured);
    }

    /// <summary>
    /// How far a series lies above another. Both had the same network and workload in each trial, so the interval is
    /// free of what varies between trials, and is much narrower than those of the two means.
    /// </summary>
    public Estimate Difference(int point, int series, int other, Measure measure) => Estimate.Of(
        from trial in Enumerable.Range(0, Scenario.Trials)
        let figures = Trial(point, trial)
        select figures[series, measure] - figures[other, measure]);

    public TrialResults Trial(int point, int trial) => measured[(point * Scenario.Trials) + trial];

    /// <summary>The series that have a figure for a measure at some point.</summary>
    internal List<int> SeriesWith(Measure measure) =>
    [
        .. Enumerable.Range(0, Scenario.Series.Length)
            .Where(series => Points.Any(point => this[point, series, measure].Count > 0)),
    ];

    internal bool IsEverAboveZero(Measure measure) =>
        SeriesWith(measure).Exists(series => Points.Any(point => this[point, series, measure].Mean > 0));

    internal bool IsWorthShowing(Measure measure) =>
        measure.IsRare ? IsEverAboveZero(measure) : SeriesWith(measure).Count > 0;
}
