using Espalier.Server.Telemetry;

namespace Espalier.Server.History;

/// <summary>The events that wait to be written. It is bounded, and counts those that it has had to drop.</summary>
internal sealed class Backlog(Journal journal, ServerMetrics serverMetrics)
{
    /// <summary>For each of the viewers' events and the network's. A full house that joins at once fits.</summary>
    public const int Capacity = 50_000;

    private readonly Journal.Reader reader = journal.Follow();
    private readonly List<JournalEntry> read = [];
    private readonly Queue<JournalEntry> network = new();
    private readonly Queue<JournalEntry> viewers = new();
    private DateTime lastTime;
    private (long Count, DateTime From, DateTime To) dropped;

    public bool HasNetworkEvents => network.Count > 0;

    public bool IsEmpty => network.Count + viewers.Count + dropped.Count == 0;

    /// <summary>Takes in what the journal has had since the last call.</summary>
    /// <param name="since">The time of that call.</param>
    public void Fill(DateTime since, DateTime now)
    {
        var missed = reader.Read(read, Math.Min(Journal.Capacity, Capacity - viewers.Count));
        foreach (var entry in read)
        {
            // Rows are ordered by their microsecond, so no two may share one. A clock that is set back is followed.
            var next = lastTime.AddMicroseconds(1);
            lastTime = entry.Time < next && next - entry.Time < TimeSpan.FromSeconds(1) ? next : entry.Time;
            var queue = Journal.IsAboutViewer(entry.Event.Kind) ? viewers : network;
            if (queue.Count < Capacity)
            {
                queue.Enqueue(entry with { Time = lastTime });
            }
            else
            {
                missed.Network++;
            }
        }

        Drop(missed.Network + missed.Viewers, since, now);
    }

    /// <summary>
    /// Hands over all the network's events, and some of the viewers'. If writing fails, they are dropped.
    /// </summary>
    public void Write(int mostViewers, Action<List<PastEvent>> write)
    {
        List<PastEvent> rows = [.. Take(network, Capacity), .. Take(viewers, mostViewers)];
        var notice = new PastEvent(dropped.From, PastEvent.Dropped, $"{dropped.Count:N0} events could not be kept")
        {
            Missed = dropped.Count,
            Lasted = dropped.To - dropped.From,
        };
        try
        {
            write(dropped.Count == 0 ? rows : [notice, .. rows]);
            dropped = default;
        }
        catch when (rows.Count > 0)
        {
            Drop(rows.Count, rows.Min(row => row.Time), rows.Max(row => row.Time));
            throw;
        }
    }

    /// <summary>Forgets what nobody wants kept.</summary>
    public void Clear()
    {
        reader.Read(read, 0);
        network.Clear();
        viewers.Clear();
        dropped = default;
    }

    private static IEnumerable<PastEvent> Take(Queue<JournalEntry> queue, int most)
    {
        for (; most > 0 && queue.TryDequeue(out var entry); most--)
        {
            yield return PastEvent.Of(entry);
        }
    }

    private void Drop(long count, DateTime from, DateTime to)
    {
        if (count > 0)
        {
            dropped = (dropped.Count + count, dropped.Count > 0 && dropped.From < from ? dropped.From : from, to);
            serverMetrics.CountDroppedEvents(count);
        }
    }
}
