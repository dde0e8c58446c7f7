using Espalier.Control.Views;

namespace Espalier.Server.History;

/// <summary>Says from the history what one port had of one group at a past time, and what disturbed it.</summary>
internal sealed class PastWhy(HistoryFile file, PortView port, IpAddress group, Moment moment, DateTime now)
{
    private const int MostNamed = 10;

    /// <summary>The most rows of one kind that are looked at, going back from the time.</summary>
    private const int MostRows = 500;

    /// <summary>Few remember the very minute, so faults this near to it are named too.</summary>
    private static readonly TimeSpan Nearby = TimeSpan.FromMinutes(5);

    /// <summary>A cause and its effect are noticed within this time of each other.</summary>
    private static readonly TimeSpan Together = TimeSpan.FromSeconds(1);

    private readonly DateTime from = moment.Start.UtcDateTime;
    private readonly DateTime to = moment.End.UtcDateTime;

    private string Viewer => port.Name is null ? $"{port}" : $"{port.Name} ({port})";

    public Explanation Answer()
    {
        if (Gap() is { } gap)
        {
            return new("unknown", $"The history has nothing for {Viewer} {moment.InWords()}: {gap}.", []);
        }

        var states = Latest("audience", "switch = $1 AND port = $2 AND group_address = $3", to + Nearby)
            .Select(row => row.Kind == "viewer_left" ? row : file.UntilNext(row, now))
            .ToList();
        var asked = states.FindAll(row => row.Kind != "viewer_left");
        var faults = Faults(asked).Where(fault => fault.Overlap(from, to) > -Nearby).ToList();
        var within = faults.FindAll(fault => fault.Overlap(from, to) >= TimeSpan.Zero);
        var subject = states.Find(row => row.Time < to && row.Channel != $"{group}")?.Channel is { } name
            ? $"{name} ({group})"
            : $"{group}";

        // Of two faults that fill the time alike, the first counts: the viewer's own wait, as it would have then.
        var (code, verb) = within.MaxBy(fault => fault.Overlap(from, to)) is { } worst
            ? (CodeOf(worst), worst.Kind == "losing" ? "lost packets of" : "was without")
            : asked.Exists(row => row.Overlap(from, to) >= TimeSpan.Zero)
                ? ("served", "was watching")
                : ("no_report", "had not asked for");
        var opening = $"{Viewer} {verb} {subject} {moment.InWords()}" + (within is not [] ? ":"
            : code == "served" ? ", and no fault is recorded for then." : ".");
        var others = code == "no_report"
            ? [.. faults, .. states.Where(row => row.Overlap(from, to) > -Nearby)] : faults;
        return new(
            code,
            string.Join('\n', [
                opening,
                .. Lines(within),
                .. within is [] && others is not [] ? ["Within five minutes of that:", .. Lines(others)] : (string[])[],
                .. Doubts(states),
            ]),
            []);
    }

    private static string CodeOf(PastEvent fault) => fault.Kind switch
    {
        "viewer_waiting" => fault.Reason!,
        "interrupted" => "link_down",
        "off_air" => "sender_silent",
        "losing" => "lossy",
        _ => fault.Kind,
    };

    /// <summary>Why the history cannot know; null if it can.</summary>
    private string? Gap()
    {
        var next = file.Select(
            "SELECT * FROM network WHERE kind IN ('started', 'stopped') AND time > $1 ORDER BY time LIMIT 1", from);
        return file.NotedTime(Retention.Horizon) is { } horizon && horizon >= to
            ? $"it reaches back to {Local(horizon):yyyy-MM-dd HH:mm:ss}"
            : next is [{ Kind: PastEvent.Started } start] && start.Time >= to
                ? $"this controller was not keeping it then, and began at {Local(start.Time):yyyy-MM-dd HH:mm:ss}"
                : null;
    }

    /// <summary>What kept packets from the port while it wanted them, its own waits first.</summary>
    private IEnumerable<PastEvent> Faults(List<PastEvent> asked)
    {
        // The switches go on forwarding while a new controller reads them back.
        var served = asked.ToLookup(row => row.Reason is null or "recovering");
        bool Hits(PastEvent fault, PastEvent state) =>
            state.Overlap(fault.Time, fault.End) >= TimeSpan.Zero && (fault.Behind?.Contains(port.Switch) ?? true)
            && fault.Vlan == state.GroupVlan;

        var unplugged = Network("kind = 'port_down' AND switch = $1 AND port = $2", to + Nearby)
            .Where(fault => asked.Exists(state => state.Overlap(fault.Time, fault.Time) > -Together));
        var disturbed = Network(
            "kind IN ('interrupted', 'off_air', 'losing') AND group_address = $3 "
            + "AND (kind != 'losing' OR far_switch IS NOT NULL OR switch = $1 AND port = $2)",
            to + Nearby);
        return [.. served[false], .. unplugged, .. disturbed.Where(fault => served[true].Any(one => Hits(fault, one)))];
    }

    /// <summary>What the network did that made a viewer wait.</summary>
    private IEnumerable<PastEvent> CausesOf(PastEvent wait)
    {
        var ofGroup = Network(
            "kind IN ('interrupted', 'off_air', 'sender_gone', 'sender_found', 'channel_edited') "
            + "AND group_address = $3",
            wait.Time + Together).Where(row => row.Kind == "channel_edited" || row.Vlan == wait.GroupVlan).ToList();
        var gone = wait.Reason != "no_sender" ? null
            : ofGroup.Find(row => row.Time <= wait.Time && row.Kind is "sender_gone" or "sender_found");
        IEnumerable<PastEvent> lasting = wait.Reason == "unreachable"
            ? Network("kind IN ('link_down', 'switch_down')", wait.Time + Together)
            : gone is { Kind: "sender_gone" }
                ? Network("kind = 'port_down'", gone.Time + Together)
                    .Where(row => (row.Switch, row.Port) == (gone.Switch, gone.Port))
                : [];
        return ofGroup
            .Where(row => row.Kind != "sender_found" && (row.Behind?.Contains(port.Switch) ?? true))
            .Where(row => row == gone || row.Overlap(wait.Time, wait.Time) > -Together)
            .Concat(lasting.Where(row => row.End > wait.Time));
    }

    private IEnumerable<string> Lines(List<PastEvent> rows)
    {
        var nearest = rows.OrderByDescending(row => row.Overlap(from, to)).Take(MostNamed).ToList();
        var causes = nearest.Where(row => row.Kind == "viewer_waiting")
            .SelectMany(row => CausesOf(row).Take(MostNamed));
        foreach (var row in nearest.Union(causes).DistinctBy(row => (row.Time, row.Id)).OrderBy(row => row.Time))
        {
            var time = Local(row.Time);
            var length = row.Lasted is { } lasted ? $", for {Durations.Roughly(lasted, row.IsUnended)}" : "";
            var day = time.Date == moment.Start.Date ? "" : $"{time:yyyy-MM-dd} ";
            yield return $"  {day}{time:HH:mm:ss.fff}{length}: {row.Text}";
        }

        if (rows.Count > MostNamed)
        {
            yield return $"  and {rows.Count - MostNamed} more, which `espalier history {port}` lists";
        }
    }

    /// <summary>Any event that was dropped since the viewer's last row could have been its next.</summary>
    private IEnumerable<string> Doubts(List<PastEvent> states)
    {
        var since = states.Find(row => row.Time < from)?.Time ?? from - Nearby;
        if (file.Run("SELECT sum(missed) FROM network WHERE kind = 'dropped' AND time + lasted >= $1 AND time < $2",
            since, to) is long missed)
        {
            yield return $"This may be wrong, since {missed:N0} events that came before it were dropped.";
        }
    }

    private List<PastEvent> Network(string condition, DateTime before) =>
        Latest("network", condition, before).ConvertAll(row => file.WithLength(row, now));

    /// <summary>The latest come first. In the condition, $1 to $3 are the switch, the port and the group.</summary>
    private List<PastEvent> Latest(string table, string condition, DateTime before) => file.Select(
        $"SELECT * FROM {table} WHERE time < $4 AND ({condition}) ORDER BY time DESC LIMIT $5",
        port.Switch, port.Port.Value, $"{group}", before, MostRows);

    private DateTimeOffset Local(DateTime time) => new DateTimeOffset(time).ToOffset(moment.Start.Offset);
}
