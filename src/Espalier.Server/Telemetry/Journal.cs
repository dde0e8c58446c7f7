using Espalier.Control.Primitives;
using Espalier.Server.Primitives;

namespace Espalier.Server.Telemetry;

/// <summary>
/// The latest events, in ring buffers. A writer never signals or waits for a reader: readers poll, and one that falls
/// behind is told how many events it missed. Viewers' events have their own ring, so that a burst of them cannot
/// overwrite a link failure.
/// </summary>
internal sealed class Journal(MonotonicClock clock, Action<TimeSpan> joinConfirmed) : IEngineListener
{
    public const int Capacity = 16384;

    private const int MaxRecentWarnings = 1024;

    private readonly Lock sync = new();
    private readonly Ring network = new();
    private readonly Ring viewers = new();
    private readonly HashSet<string> recentWarnings = [];
    private TimeSpan warningsClearedAt;

    /// <summary>How often readers poll.</summary>
    public static TimeSpan ReadInterval { get; } = TimeSpan.FromMilliseconds(50);

    public static bool IsAboutViewer(EventKind kind) =>
        kind is EventKind.ViewerAdmitted or EventKind.ViewerWaiting or EventKind.ViewerLeft;

    public void OnEvent(in EngineEvent engineEvent)
    {
        var time = clock.Provider.GetUtcNow().UtcDateTime;
        lock (sync)
        {
            var entry = new JournalEntry(network.Written + viewers.Written, time, engineEvent);
            (IsAboutViewer(engineEvent.Kind) ? viewers : network).Add(entry);
        }
    }

    public void OnJoinConfirmed(TimeSpan duration) => joinConfirmed(duration);

    /// <summary>Records an event of the server's own.</summary>
    public void Record(EventKind kind, string text) => OnEvent(new EngineEvent(kind, null, text));

    /// <summary>Records a warning of the server's own, unless the same was given within about a minute.</summary>
    public void Warn(string text)
    {
        lock (sync)
        {
            if (clock.Now - warningsClearedAt > TimeSpan.FromMinutes(1) || recentWarnings.Count == MaxRecentWarnings)
            {
                recentWarnings.Clear();
                warningsClearedAt = clock.Now;
            }

            if (recentWarnings.Add(text))
            {
                Record(EventKind.Warning, text);
            }
        }
    }

    /// <summary>A reader of what happens from now on.</summary>
    public Reader Follow()
    {
        lock (sync)
        {
            return new Reader(this, network.Written, viewers.Written);
        }
    }

    /// <summary>One reader's position in the journal.</summary>
    internal sealed class Reader(Journal journal, long networkRead, long viewersRead)
    {
        /// <summary>
        /// Fills the list with what is new, in order, and says how many events were overwritten or skipped.
        /// </summary>
        /// <param name="maxViewers">How many viewers' events to take at most. The latest are taken.</param>
        public (long Network, long Viewers) Read(List<JournalEntry> into, int maxViewers = Capacity)
        {
            into.Clear();
            (long, long) missed;
            lock (journal.sync)
            {
                missed = (
                    journal.network.CopyTo(into, ref networkRead, Capacity),
                    journal.viewers.CopyTo(into, ref viewersRead, maxViewers));
            }

            into.Sort(static (a, b) => a.Number.CompareTo(b.Number));
            return missed;
        }
    }

    private sealed class Ring
    {
        private readonly JournalEntry[] entries = new JournalEntry[Capacity];

        public long Written { get; private set; }

        public void Add(in JournalEntry entry) => entries[Written++ % Capacity] = entry;

        public long CopyTo(List<JournalEntry> into, ref long read, int most)
        {
            var missed = Math.Max(0, Written - read - most);
            for (read += missed; read < Written; read++)
            {
                into.Add(entries[read % Capacity]);
            }

            return missed;
        }
    }
}
