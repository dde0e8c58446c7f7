using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>What a trace says of a channel. The workload's own keys give the rest.</summary>
internal sealed record TracedChannel(string Name, NodeId? Source = null, Rate? Rate = null, int? Priority = null);

/// <summary>A CSV file of joins and leaves.</summary>
internal sealed class TraceFile
{
    /// <summary>A trace that begins later than this has Unix times, which count from its first row.</summary>
    private const double LongestSeconds = 10 * 366 * 86_400.0;

    private static readonly Column Time = new("time") { Required = true };
    private static readonly Column Node = new("node", "switch") { Required = true, IsName = true };
    private static readonly Column Channel = new("channel", "group") { Required = true, IsName = true };
    private static readonly Column Action = new("action") { Required = true };
    private static readonly Column Source = new("source") { IsName = true };
    private static readonly Column RateColumn = new("rate");
    private static readonly Column Priority = new("priority");

    private readonly TextFile file;
    private readonly Sheet sheet;
    private readonly Dictionary<string, int> places = [];
    private readonly Spellings spellings;
    private readonly Func<string, NodeId> find;

    /// <exception cref="InputException">It lists every row that cannot be read.</exception>
    public TraceFile(TextFile file, TopologyFile nodes)
    {
        (this.file, find, spellings) = (file, nodes.Find, new Spellings(file, "channels", ignoresCase: true));
        sheet = Sheet.Find(file, Time, Node, Channel, Action, Source, RateColumn, Priority)?.Open()
            ?? throw file.Failure(0, "there is no header with the columns time, node, channel and action");
        List<TraceRow> rows = [];
        foreach (var row in sheet.Rows)
        {
            file.Try(row.Line, () => rows.Add(Read(row)));
        }

        file.Diagnostics.ThrowIfFailed();
        Pair([.. rows.OrderBy(row => row.Seconds)]);
    }

    public string Name => Path.GetFileName(file.Path);

    /// <summary>In the order of their first rows.</summary>
    public List<TracedChannel> Channels { get; } = [];

    /// <summary>In the order of time.</summary>
    public List<MembershipEvent> Events { get; } = [];

    public int Joins { get; private set; }

    private static T? Agreed<T>(Column column, T? before, T? now)
        where T : struct => before is null || now is null || before.Equals(now)
        ? before ?? now
        : throw new FormatException($"{column.Name}: an earlier row gives this channel another");

    private TraceRow Read(Row row)
    {
        sheet.CheckShape(row);
        var seconds = sheet.Read<double?>(row, Time, null, text => SecondsIn(text))
            ?? throw new FormatException("the row has no 'time'");
        var joins = Names.Fold(sheet.Cell(row, Action)) switch
        {
            "join" => true,
            "leave" => false,
            _ => throw new FormatException($"action: {sheet.Cell(row, Action).Quoted()} is neither join nor leave"),
        };
        var name = spellings.Unify(row.Line, sheet.Cell(row, Channel));
        if (places.TryAdd(name, Channels.Count))
        {
            Channels.Add(new TracedChannel(name));
        }

        var known = Channels[places[name]];
        Channels[places[name]] = new TracedChannel(
            name,
            Agreed(Source, known.Source, sheet.Read<NodeId?>(row, Source, null, text => find(text))),
            Agreed(RateColumn, known.Rate, sheet.Read<Rate?>(
                row, RateColumn, null,
                text => Quantities.ParseRate(text, sheet.Unit(RateColumn) ?? "Mbps", sheet.Mark))),
            Agreed(Priority, known.Priority, sheet.Read<int?>(row, Priority, null, text => Values.Parse<int>(text))));
        return new TraceRow(row.Line, seconds, places[name], find(sheet.Cell(row, Node)), joins);
    }

    private double SecondsIn(string text) =>
        sheet.Unit(Time) is null or "s" && !char.IsLetter(text[^1])
        && Numbers.Parse(text, sheet.Mark) is >= 0 and var bare
            ? bare
            : Quantities.ParseTime(text, sheet.Unit(Time) ?? "s", sheet.Mark).TotalSeconds;

    /// <summary>A leave ends the oldest open join of that channel at that node.</summary>
    private void Pair(List<TraceRow> rows)
    {
        var zero = rows is [{ Seconds: > LongestSeconds } first, ..] ? first.Seconds : 0;
        if (rows is [.., var last] && last.Seconds - zero > LongestSeconds)
        {
            throw file.Failure(last.Line, "time: this makes the run longer than ten years");
        }

        Dictionary<(int, NodeId), Queue<int>> open = [];
        List<int> strays = [];
        foreach (var (line, seconds, channel, node, joins) in rows)
        {
            var viewers = open.GetValueOrDefault((channel, node)) ?? (open[(channel, node)] = []);
            var time = TimeSpan.FromMicroseconds(Math.Round((seconds - zero) * 1e6));
            if (joins)
            {
                viewers.Enqueue(Joins);
                Events.Add(new MembershipEvent(time, channel, node, joins, Joins++));
            }
            else if (viewers.TryDequeue(out var viewer))
            {
                Events.Add(new MembershipEvent(time, channel, node, joins, viewer));
            }
            else
            {
                strays.Add(line);
            }
        }

        if (Joins == 0)
        {
            throw file.Failure(0, "there is no join under the header");
        }

        if (strays.Count > 0)
        {
            file.Warn(strays[0], $"{strays.Count.Counted("leave")} without a join before, the first here: left out");
        }
    }

    private readonly record struct TraceRow(int Line, double Seconds, int Channel, NodeId Node, bool Joins);
}
