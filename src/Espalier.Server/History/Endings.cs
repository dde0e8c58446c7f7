namespace Espalier.Server.History;

/// <summary>
/// Finds how long a fault lasted, from the row that ends it. Rows are only ever added, and never changed.
/// </summary>
internal static class Endings
{
    private const string SameSwitch = "switch = $2";
    private const string SamePort = "switch = $2 AND port = $3";
    private const string SameLink = $"({SamePort} OR far_switch = $2 AND far_port = $3)";
    private const string SameGroup = "group_address = $4 AND vlan = $5";

    /// <summary>By the kind of row that begins a fault, what the row that ends it is like.</summary>
    private static readonly Dictionary<string, string> Conditions = new()
    {
        [PastEvent.Stopped] = "kind = 'started'",
        ["switch_down"] = $"kind = 'switch_up' AND {SameSwitch}",
        ["link_down"] = $"kind = 'link_up' AND {SameLink}",
        ["port_down"] = $"kind = 'port_up' AND {SamePort}",
        ["off_air"] = $"kind IN ('on_air', 'sender_found') AND {SameGroup}",
        ["link_lossy"] = $"kind = 'link_sound' AND {SamePort}",
        ["losing"] = $"kind IN ('losing', 'not_losing') AND {SamePort} AND {SameGroup}",
        ["viewer_waiting"] = $"{SamePort} AND {SameGroup}",
    };

    /// <summary>The condition that a row begins a fault.</summary>
    public static string BeginsFault { get; } = $"kind IN ('interrupted', '{string.Join("', '", Conditions.Keys)}')";

    /// <summary>The row with its length, if it begins a fault.</summary>
    public static PastEvent WithLength(this HistoryFile file, PastEvent row, DateTime now) =>
        Conditions.TryGetValue(row.Kind, out var condition) ? Until(file, row, condition, now) : row;

    /// <summary>A viewer's row, with the time until its next.</summary>
    public static PastEvent UntilNext(this HistoryFile file, PastEvent row, DateTime now) =>
        Until(file, row, Conditions["viewer_waiting"], now);

    private static PastEvent Until(HistoryFile file, PastEvent row, string condition, DateTime now)
    {
        var end = file.TimeFrom(
            $"SELECT min(time) FROM {(row.IsAboutViewer ? "audience" : "network")} WHERE time > $1 AND ({condition})",
            row.Time, row.Switch, row.Port, row.Group, row.Vlan);

        // A new controller says which switches and links are up. Of the end of any other fault it knows nothing.
        var stop = row.Kind is "switch_down" or "link_down" or PastEvent.Stopped
            ? null
            : file.TimeFrom("SELECT min(time) FROM network WHERE kind = 'stopped' AND time >= $1", row.Time);
        var isUnended = end is null || stop < end;
        return row with { Lasted = (isUnended ? stop ?? now : end!.Value) - row.Time, IsUnended = isUnended };
    }
}
