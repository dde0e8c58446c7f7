using System.Collections.Concurrent;
using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>
/// Keeps what a multicast scenario's trials draw, and what each algorithm makes of every join, so that the same can be
/// played on a real network. Switches, links and channels are given by their places in their lists, counted from zero.
/// </summary>
internal sealed class TrialScript(Scenario scenario) : IRecording
{
    public const string FileName = "script.json";

    private readonly ConcurrentDictionary<(int Point, int Trial), Recorder> trials = [];

    public object Json => new
    {
        scenario.Title,
        Sweep = scenario.Sweep?.Key,
        Points = scenario.Experiments.Cast<MulticastExperiment>().Select((experiment, point) => new
        {
            Value = scenario.Sweep?.Labels[point],
            Algorithms = experiment.Compared.Select(compared => new
            {
                compared.Name,
                Algorithm = compared.Algorithm.Name,
                Options = compared.Options.ToDictionary(option => option.Key, option => Plain(option.Value)),
                compared.Algorithm.NamedSwitches,
            }),
            Trials = Enumerable.Range(0, scenario.Trials)
                .Select(each => trials[(point, each)].Json(experiment.Compared)),
        }),
    };

    public ITrialRecorder Begin(int point, int trial, MulticastTrial drawn) =>
        trials[(point, trial)] = new Recorder(drawn);

    private static object? Plain(YamlNode node) => node switch
    {
        YamlList list => list.Items.Select(Plain),
        YamlMap map => map.Entries.Values.ToDictionary(entry => entry.Key, entry => Plain(entry.Value)),
        _ => ((YamlScalar)node).Text,
    };

    private sealed class Recorder(MulticastTrial trial) : ITrialRecorder
    {
        private readonly Topology topology = trial.Topology;

        /// <summary>By series, and then by the viewer's number.</summary>
        private readonly Dictionary<string, List<Visit>> visits = [];

        public void Add(string series, Visit visit) =>
            (visits.GetValueOrDefault(series) ?? (visits[series] = [])).Add(visit);

        public void Dispose()
        {
        }

        public object Json(ImmutableArray<ComparedAlgorithm> algorithms) => new
        {
            Switches = topology.Nodes.Select(topology.Name),
            Nodes = trial.Nodes.Values,
            Links = topology.Links.Select(link => new
            {
                From = topology.From(link).Index,
                To = topology.To(link).Index,
                CapacityBps = topology[link].Capacity.BitsPerSecond,
                DelayMs = topology[link].Delay.TotalMilliseconds,
                ReverseDelayMs = topology[link.Reverse].Delay.TotalMilliseconds,
                topology[link].Cost,
                BackgroundBps = trial.Background.GetValueOrDefault(link).BitsPerSecond,
                ReverseBackgroundBps = trial.Background.GetValueOrDefault(link.Reverse).BitsPerSecond,
            }),
            Channels = trial.Trace.Feeds().Select(feed => new
            {
                feed.Name,
                Group = $"{feed.Group}",
                Source = feed.Source.Index,
                RateBps = feed.Rate.BitsPerSecond,
                MaxDelayMs = feed.Bound.Limit?.TotalMilliseconds,
                feed.Priority,
            }),
            Failures = trial.Failures.Select(change => new
            {
                TimeMs = change.Time.TotalMilliseconds,
                Link = change.Link.Index / 2,
                Up = change.IsUp,
            }),
            Events = trial.Trace.Events.Select(change => new
            {
                TimeMs = change.Time.TotalMilliseconds,
                change.Channel,
                Switch = change.Node.Index,
                change.Joins,
                change.Viewer,
                Outcomes = algorithms.Where(_ => change.Joins)
                    .Select(each => Outcome(visits[each.Name][change.Viewer])),
            }),
        };

        private static object Outcome(Visit visit) => new
        {
            Verdict = visit.Verdict is { } verdict ? Values.KeyOf($"{verdict}") : "unanswered",
            visit.Cause,
            SetupMs = visit.SetupTime?.TotalMilliseconds,
            Dropped = visit.IsDropped,
        };
    }
}
