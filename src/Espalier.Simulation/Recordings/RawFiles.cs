using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>Writes a row for each measured join and for each direction of each link, while the trials run.</summary>
internal sealed class RawFiles(Scenario scenario, OutputFolder folder) : IRecording, IDisposable
{
    private readonly OrderedFile joins = new(folder.PathOf(Names[0]),
    [
        "point", "series", "trial", "time", "channel", "source", "node", "rate", "priority", "admitted", "cause",
        "setup_time", "path", .. ParameterSweep.ColumnsOf(scenario.Sweep),
    ]);

    private readonly OrderedFile links = new(folder.PathOf(Names[1]),
    [
        "point", "series", "trial", "from", "to", "capacity", "reserved", "used", "utilisation", "peak_utilisation",
        .. ParameterSweep.ColumnsOf(scenario.Sweep),
    ]);

    public static ImmutableArray<string> Names { get; } = ["joins.csv", "links.csv"];

    public ITrialRecorder Begin(int point, int trial, MulticastTrial drawn)
    {
        var (value, swept) = (scenario.Sweep?.ValueAt(point), ParameterSweep.CellsOf(scenario.Sweep, point).ToList());
        return new Recorder(
            this,
            (point * scenario.Trials) + trial,
            drawn,
            (series, cells) => Cells.Join([value, series, trial + 1, .. cells, .. swept]));
    }

    public void Dispose()
    {
        joins.Dispose();
        links.Dispose();
    }

    /// <param name="row">Makes a line of a series' name and a row's own cells.</param>
    private sealed class Recorder(RawFiles files, int part, MulticastTrial trial, Func<string, object?[], string> row)
        : ITrialRecorder
    {
        private readonly StreamWriter joins = files.joins.Begin(part);
        private readonly StreamWriter links = files.links.Begin(part);
        private readonly Topology topology = trial.Topology;

        public void Add(string series, Visit visit)
        {
            var (join, channel) = (visit.Join, trial.Trace.Channels[visit.Join.Channel]);
            if (join.Time < trial.Trace.WarmUp)
            {
                return;
            }

            var cause = visit.Verdict == Verdict.Admitted ? null
                : Values.KeyOf(visit.Cause?.ToString() ?? visit.Verdict?.ToString() ?? "Unanswered");
            var nodes = visit.Path?.Select(topology.From).Append(join.Node).Select(topology.Name);
            joins.WriteLine(row(series,
            [
                join.Time.TotalSeconds, channel.Name, topology.Name(channel.Source), topology.Name(join.Node),
                channel.Rate.Megabits, channel.Priority, cause is null ? "true" : "false", cause,
                visit.SetupTime?.TotalMilliseconds, nodes is null ? null : string.Join('>', nodes),
            ]));
        }

        public void Add(string series, LinkRecord link) => links.WriteLine(row(series,
        [
            topology.Name(topology.From(link.Link)), topology.Name(topology.To(link.Link)),
            topology[link.Link].Capacity.Megabits, link.Reserved, link.Used, link.Utilisation, link.Peak,
        ]));

        public void Dispose()
        {
            files.joins.Finish(part, joins);
            files.links.Finish(part, links);
        }
    }
}
