using Espalier.Control.Primitives;

namespace Espalier.Server;

/// <summary>An event, with its place among all events and the time of day.</summary>
internal readonly record struct JournalEntry(long Number, DateTime Time, EngineEvent Event);

/// <summary>
/// The latest events, in memory of a fixed size. Writing wakes nobody and waits for no reader: readers come by and take
/// what is new, and one that comes too late learns how much it missed. Viewers' events have a ring of their own, so
/// that a storm of them cannot push out the news of a failed link.
/// </summary>
internal sealed class Journal(Action<TimeSpan> joinConfirmed) : IEngineListener
{
    public const int Capacity = 16384;

    private const int MostRecentWarnings = 1024;

    private readonly Lock gate = new();
    private readonly Ring network = new();
    private readonly Ring viewers = new();
    private readonly HashSet<string> recentWarnings = [];
    private TimeSpan warningsForgotten;

    /// <summary>How often readers come by.</summary>
    public static TimeSpan ReadInterval { get; } = TimeSpan.FromMilliseconds(50);

    public static bool IsAboutViewer(EventKind kind) =>
        kind is EventKind.ViewerAdmitted or EventKind.ViewerWaiting or EventKind.ViewerLeft;

    public void Heard(in EngineEvent happening)
    {
        var time = DateTime.UtcNow;
        lock (gate)
        {
            var entry = new JournalEntry(network.Written + viewers.Written, time, happening);
            (IsAboutViewer(happening.Kind) ? viewers : network).Add(entry);
        }
    }

    public void JoinConfirmed(TimeSpan duration) => joinConfirmed(duration);

    /// <summary>Records an event of the host's.</summary>
    public void Tell(EventKind kind, string text) => Heard(new EngineEvent(kind, null, text));

    /// <summary>Records a warning of the host's, unless the same was given within about a minute.</summary>
    public void Warn(string text)
    {
        lock (gate)
        {
            if (Clock.Now - warningsForgotten > TimeSpan.FromMinutes(1) || recentWarnings.Count == MostRecentWarnings)
            {
                recentWarnings.Clear();
                warningsForgotten = Clock.Now;
            }

            if (recentWarnings.Add(text))
            {
                Tell(EventKind.Warning, text);
            }
        }
    }

    /// <summary>A reader of what happens from now on.</summary>
    public Reader Follow()
    {
        lock (gate)
        {
            return new Reader(this, network.Written, viewers.Written);
        }
    }

    /// <summary>One reader's place in the journal.</summary>
    internal sealed class Reader(Journal journal, long networkRead, long viewersRead)
    {
        /// <summary>
        /// Fills the list with what is new, in order, and says how many events were lost or passed over.
        /// </summary>
        /// <param name="mostViewers">Of more viewers' events than this, only the latest are taken.</param>
        public (long Network, long Viewers) Read(List<JournalEntry> into, int mostViewers = Capacity)
        {
            into.Clear();
            (long, long) missed;
            lock (journal.gate)
            {
                missed = (
                    journal.network.CopyTo(into, ref networkRead, Capacity),
                    journal.viewers.CopyTo(into, ref viewersRead, mostViewers));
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
