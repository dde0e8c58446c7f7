using Espalier.Control.Primitives;

namespace Espalier.Control.Southbound;

/// <summary>
/// Begins the audits that are due, a few at a time. Each holds a copy of a switch's whole tables, and in a large
/// network dozens come due at once.
/// </summary>
internal sealed class AuditQueue(Timers timers)
{
    public const int MostAtOnce = 4;

    /// <summary>A switch that takes longer than this to answer no longer keeps the others waiting.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1);

    private static readonly TimeSpan CheckInterval = TimeSpan.FromMilliseconds(10);

    private readonly Queue<TableWriter> waiting = [];
    private readonly HashSet<TableWriter> isWaiting = [];
    private readonly List<(TableWriter Tables, TimeSpan Since)> running = [];
    private bool isChecking;

    public void Add(TableWriter tables)
    {
        if (isWaiting.Add(tables))
        {
            waiting.Enqueue(tables);
        }

        if (Advance() && !isChecking)
        {
            isChecking = true;
            timers.Every(CheckInterval, () => isChecking = Advance());
        }
    }

    /// <returns>Whether any still wait.</returns>
    private bool Advance()
    {
        running.RemoveAll(each => !each.Tables.IsAuditing || timers.Now - each.Since >= Patience);
        while (running.Count < MostAtOnce && waiting.TryDequeue(out var tables))
        {
            isWaiting.Remove(tables);
            running.Add((tables, timers.Now));
            tables.Audit();
        }

        return waiting.Count > 0;
    }
}
