using Espalier.Control.Views;

namespace Espalier.Server.History;

/// <summary>Whom or what a user asks the history about, as conditions on the rows of its two tables.</summary>
/// <param name="Arguments">The conditions' <c>$1</c> and <c>$2</c>.</param>
internal sealed record Subject(string Network, string Audience, params object?[] Arguments)
{
    private const string ViewersRows = """
        FROM audience viewer
        WHERE viewer.switch = $1 AND viewer.port = $2 AND viewer.group_address = network.group_address
            AND (viewer.group_vlan = network.vlan OR network.kind = 'channel_edited')
        """;

    private const string HadAsked = $"""
        SELECT viewer.kind != 'viewer_left' {ViewersRows} AND viewer.time < network.time
        ORDER BY viewer.time DESC LIMIT 1
        """;

    private const string JoinedDuringIt = $"""
        SELECT coalesce(viewer.time < network.time + network.lasted, TRUE) AND NOT EXISTS (
            SELECT 1 FROM network later
            WHERE later.time > network.time AND later.time < viewer.time
                AND later.kind IN ('stopped', 'on_air', 'sender_found', 'losing', 'not_losing')
                AND (later.kind = 'stopped' OR later.group_address = network.group_address AND iif(
                    network.kind = 'losing',
                    later.behind IS NOT NULL AND (later.switch, later.port) = (network.switch, network.port),
                    later.behind IS NULL)))
        {ViewersRows} AND viewer.time >= network.time ORDER BY viewer.time LIMIT 1
        """;

    /// <summary>Besides its own events, a port has those of the groups that it wanted at the time.</summary>
    private const string OfPort = $"""
        CASE WHEN kind IN ('interrupted', 'off_air', 'on_air', 'sender_gone', 'channel_edited')
            AND NOT (behind IS NULL AND switch IS $1 AND port IS $2) OR kind = 'losing' AND far_switch IS NOT NULL
        THEN (behind IS NULL OR $1 IN (SELECT value FROM json_each(behind)))
            AND (({HadAsked}) OR kind IN ('interrupted', 'off_air', 'losing') AND ({JoinedDuringIt}))
        ELSE switch = $1 AND (port = $2 OR kind IN ('switch_up', 'switch_down'))
            OR far_switch = $1 AND far_port = $2
        END
        """;

    /// <summary>A link's or a switch's failure stands for what it does to each of the streams.</summary>
    private const string NotOfOneStream = "behind IS NULL";

    /// <summary>How far back in each table a fault that is still under way is looked for.</summary>
    private const int MostEarlierFaults = 500;

    public static Subject Everything { get; } = new(NotOfOneStream, "TRUE", null, null);

    public static Subject Port(PortView port) => new(OfPort, "switch = $1 AND port = $2", port.Switch, port.Port.Value);

    public static Subject Groups(IpPrefix range)
    {
        var condition = range.IsSingle ? "group_address = $1" : "group_address = $1 OR in_range(group_address, $1)";
        return new(condition, condition, $"{range}", null);
    }

    public static Subject Channel(string name) =>
        new("channel = $1 COLLATE NOCASE", "channel = $1 COLLATE NOCASE", name, null);

    public static Subject Switch(string name) =>
        new($"$1 IN (switch, far_switch) AND {NotOfOneStream}", "switch = $1", name, null);

    /// <param name="name">Its two switches, with a dash between them.</param>
    public static Subject Link(string name) =>
        new("$1 IN (switch || '-' || far_switch, far_switch || '-' || switch)", "FALSE", name, null);

    /// <summary>Whether the history has any row of it.</summary>
    public bool IsIn(HistoryFile file) => file.Run(
        $"SELECT EXISTS (SELECT 1 FROM network WHERE {Network}) OR EXISTS (SELECT 1 FROM audience WHERE {Audience})",
        Arguments) is 1L;

    /// <summary>Its faults that began before a time, and had not ended by then.</summary>
    public IEnumerable<PastEvent> FaultsAt(HistoryFile file, DateTime at, DateTime now) =>
        from table in new[] { (Name: "network", Condition: Network), (Name: "audience", Condition: Audience) }
        from row in file.Select(
            $"SELECT * FROM {table.Name} WHERE time < $3 AND {Endings.BeginsFault} AND ({table.Condition}) "
            + $"ORDER BY time DESC LIMIT {MostEarlierFaults}",
            [.. Arguments, at])
        let fault = file.WithLength(row, now)
        where fault.End > at
        orderby fault.Time
        select fault;

    /// <summary>
    /// Its rows of a time, in order. The rows that tell of gaps in the history are everybody's.
    /// </summary>
    /// <param name="afterId">Rows of the very time <paramref name="from"/> count only if their id is higher.</param>
    /// <param name="latest">Takes the last rows, and not the first.</param>
    public List<PastEvent> Rows(HistoryFile file, DateTime from, long afterId, DateTime to, int count, bool latest)
    {
        const string InTime = "time >= $3 AND (time > $3 OR id > $4) AND time < $5";
        var order = latest ? "DESC" : "ASC";
        var rows = file.Select(
            $"""
            SELECT * FROM network WHERE {InTime} AND (kind IN ('started', 'stopped', 'dropped') OR {Network})
            UNION ALL SELECT * FROM audience WHERE {InTime} AND ({Audience})
            ORDER BY time {order}, id {order} LIMIT $6
            """,
            [.. Arguments, from, afterId, to, count]);
        return latest ? [.. Enumerable.Reverse(rows)] : rows;
    }
}
