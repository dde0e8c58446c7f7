using Espalier.Control.Primitives;
using Espalier.Server.Primitives;

namespace Espalier.Server.Telemetry;

/// <summary>Writes the journal to the log. Past a number of lines a second, it counts events instead.</summary>
internal sealed class EventLog(Journal journal, MonotonicClock clock, ILogger logger)
{
    public const int ViewerLinesPerSecond = 50;
    public const int NetworkLinesPerSecond = 500;

    private readonly Journal.Reader reader = journal.Follow();
    private readonly List<JournalEntry> entries = [];
    private TimeSpan windowStart;
    private int viewerLines;
    private int networkLines;
    private long suppressed;

    public async Task RunAsync(CancellationToken stopping)
    {
        using var timer = new PeriodicTimer(Journal.ReadInterval, clock.Provider);
        try
        {
            while (await timer.WaitForNextTickAsync(stopping))
            {
                Write(clock.Now);
            }
        }
        finally
        {
            Write(TimeSpan.MaxValue);
        }
    }

    /// <summary>Logs what has happened since the last call.</summary>
    public void Write(TimeSpan now)
    {
        var missed = reader.Read(entries, ViewerLinesPerSecond - viewerLines);
        suppressed += missed.Network + missed.Viewers;
        foreach (var (_, _, engineEvent) in entries)
        {
            // One link can carry hundreds of streams, and has a line of its own.
            if (engineEvent.Behind is not null)
            {
                continue;
            }

            if (Journal.IsAboutViewer(engineEvent.Kind))
            {
                viewerLines++;
            }
            else if (++networkLines > NetworkLinesPerSecond)
            {
                suppressed++;
                continue;
            }

            var isWarning = engineEvent.Kind is EventKind.Warning or EventKind.SwitchDown or EventKind.LinkDown;
            var level = isWarning ? LogLevel.Warning : LogLevel.Information;
            if (logger.IsEnabled(level))
            {
                var text = engineEvent.Text;
                logger.Event(level, text);
            }
        }

        if (now - windowStart >= TimeSpan.FromSeconds(1))
        {
            if (suppressed > 0)
            {
                logger.Suppressed(suppressed);
            }

            (windowStart, viewerLines, networkLines, suppressed) = (now, 0, 0, 0);
        }
    }
}
