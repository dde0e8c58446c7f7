namespace Espalier.Server.History;

/// <summary>
/// Bounds the history in age and size. Of a viewer who has not left, the last row stays however old it is, since it
/// says what the viewer has been watching ever since.
/// </summary>
internal static class Retention
{
    public const long MaxBytes = 500_000_000;

    /// <summary>The note that holds the time before which rows have been deleted.</summary>
    public const string Horizon = "horizon";

    /// <summary>The most rows that one call takes from a table, so that new events are not kept waiting.</summary>
    private const int Batch = 5000;

    /// <returns>Whether there is more to delete.</returns>
    public static bool Apply(HistoryFile file, DateTime oldest, long maxBytes)
    {
        var horizon = file.NotedTime(Horizon) ?? DateTime.UnixEpoch;
        var (network, audience) = (BatchEnd(file, "network", DateTime.UnixEpoch), BatchEnd(file, "audience", horizon));
        var isTooLarge = (long)file.Run("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")!
            > maxBytes;
        var (networkCut, audienceCut) = (Earlier(network, oldest), Earlier(audience, oldest));
        if (isTooLarge && file.Run("SELECT (SELECT count(*) FROM audience) < (SELECT count(*) FROM network)") is 1L)
        {
            networkCut = audienceCut = network ?? oldest;
        }
        else if (isTooLarge && audience is { } end)
        {
            audienceCut = end;
        }
        else if (isTooLarge)
        {
            // Little is left but the last rows of those who have not left.
            file.Run("DELETE FROM audience WHERE id IN (SELECT id FROM audience ORDER BY time LIMIT $1)", Batch);
        }

        if (audienceCut > horizon)
        {
            DeleteAudience(file, horizon, audienceCut);
            file.SetNote(Horizon, audienceCut);
        }

        // A start has ended every membership before it, so those go with the row that says so.
        file.Run(
            """
            DELETE FROM audience WHERE time < (SELECT max(time) FROM network WHERE kind = 'started' AND time < $1);
            DELETE FROM network WHERE time < $1
            """,
            networkCut);
        return isTooLarge || network < oldest || audience < oldest;
    }

    private static DateTime Earlier(DateTime? one, DateTime other) => one < other ? one.Value : other;

    /// <summary>Just after the last row of a table's next batch; null if it has less than a batch.</summary>
    private static DateTime? BatchEnd(HistoryFile file, string table, DateTime from) =>
        file.TimeFrom($"SELECT time + 1 FROM {table} WHERE time >= $1 ORDER BY time LIMIT 1 OFFSET $2", from, Batch);

    /// <summary>Deletes the leaves of a time, and every row that one of that time has superseded.</summary>
    private static void DeleteAudience(HistoryFile file, DateTime from, DateTime to) => file.Run(
        """
        WITH last AS (
            SELECT switch, port, group_address, vlan, max(time) AS time, kind
            FROM audience INDEXED BY audience_by_time WHERE time >= $1 AND time < $2 GROUP BY 1, 2, 3, 4)
        DELETE FROM audience WHERE id IN (
            SELECT old.id FROM last CROSS JOIN audience old USING (switch, port, group_address, vlan)
            WHERE old.time < last.time + (last.kind = 'viewer_left'))
        """,
        from, to);
}
