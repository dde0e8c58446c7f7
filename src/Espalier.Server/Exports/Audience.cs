using Espalier.Control.Primitives;
using Espalier.Server.History;

namespace Espalier.Server.Exports;

/// <summary>A port's joining or leaving a group.</summary>
internal readonly record struct MembershipChange(DateTime Time, Membership Of, bool Joins);

/// <param name="GroupVlan">The VLAN on which the group is sent.</param>
internal sealed record Membership(string Switch, string Group, ushort GroupVlan);

/// <summary>
/// Replays the history's viewers as joins and leaves. A viewer who waits has joined as well, unless the line-up bars
/// it.
/// </summary>
internal sealed class Audience(DateTime since)
{
    /// <summary>The history is locked for one batch at a time, so that a long export holds no recording up.</summary>
    private const int Batch = 10_000;

    private static readonly string[] Barred = [Reason.NotInLineup.Code(), Reason.NotAllowed.Code()];

    private readonly Dictionary<(string?, uint?, string?, ushort), Membership> open = [];
    private readonly List<MembershipChange> changes = [];
    private bool hasBegun;

    /// <summary>In the order of time. Those who were members at the start join then.</summary>
    /// <returns>Null if there are more than <paramref name="most"/>.</returns>
    public static async Task<List<MembershipChange>?> ReadAsync(
        Recorder recorder, DateTime since, DateTime until, int most, CancellationToken cancelled)
    {
        var restarts = await recorder.ReadAsync((file, _) => file.Select(
            "SELECT * FROM network WHERE kind IN ('started', 'stopped') AND time < $1 ORDER BY time", until));
        var (time, id) = (restarts.LastOrDefault(row => row.Time <= since)?.Time ?? DateTime.UnixEpoch, 0L);
        var ends = new Queue<DateTime>(restarts.Select(row => row.Time).Where(end => end > time));
        var audience = new Audience(since);
        List<PastEvent> rows;
        do
        {
            cancelled.ThrowIfCancellationRequested();
            rows = await recorder.ReadAsync((file, _) => file.Select(
                "SELECT * FROM audience WHERE time >= $1 AND (time > $1 OR id > $2) AND time < $3 "
                + "ORDER BY time, id LIMIT $4",
                time, id, until, Batch));
            foreach (var row in rows)
            {
                while (ends.TryPeek(out var end) && end <= row.Time)
                {
                    audience.EndAll(ends.Dequeue());
                }

                audience.Apply(row);
                (time, id) = (row.Time, row.Id);
            }
        }
        while (rows.Count == Batch && audience.changes.Count <= most);

        if (ends.TryPeek(out var last))
        {
            audience.EndAll(last);
        }

        audience.AdvanceTo(since);
        return audience.changes.Count <= most ? audience.changes : null;
    }

    private void Apply(PastEvent row)
    {
        AdvanceTo(row.Time);
        var viewer = (row.Switch, row.Port, row.Group, row.Vlan);
        var wanted = row.Kind == "viewer_left" || Barred.Contains(row.Reason)
            ? null
            : new Membership(row.Switch!, row.Group!, row.GroupVlan);
        if (wanted == open.GetValueOrDefault(viewer))
        {
            return;
        }

        if (open.Remove(viewer, out var before))
        {
            Note(row.Time, before, joins: false);
        }

        if (wanted is not null)
        {
            Note(row.Time, open[viewer] = wanted, joins: true);
        }
    }

    /// <summary>A controller's start or stop ends every membership.</summary>
    private void EndAll(DateTime time)
    {
        AdvanceTo(time);
        foreach (var membership in open.Values)
        {
            Note(time, membership, joins: false);
        }

        open.Clear();
    }

    private void AdvanceTo(DateTime time)
    {
        if (!hasBegun && time >= since)
        {
            hasBegun = true;
            changes.AddRange(open.Values.Select(membership => new MembershipChange(since, membership, Joins: true)));
        }
    }

    private void Note(DateTime time, Membership membership, bool joins)
    {
        if (hasBegun)
        {
            changes.Add(new(time, membership, joins));
        }
    }
}
