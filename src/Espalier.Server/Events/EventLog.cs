using Espalier.Control.Primitives;

namespace Espalier.Server;

/// <summary>Writes the journal to the log. Past a number of lines a second, it counts events instead.</summary>
internal sealed class EventLog(Journal journal, ILogger logger)
{
    public const int ViewerLinesPerSecond = 50;
    public const int NetworkLinesPerSecond = 500;

    private readonly Journal.Reader reader = journal.Follow();
    private readonly List<JournalEntry> entries = [];
    private TimeSpan secondBegan;
    private int viewerLines;
    private int networkLines;
    private long leftOut;

    public async Task RunAsync(CancellationToken stopping)
    {
        using var timer = new PeriodicTimer(Journal.ReadInterval);
        try
        {
            while (await timer.WaitForNextTickAsync(stopping))
            {
                Write(Clock.Now);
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
        leftOut += missed.Network + missed.Viewers;
        foreach (var (_, _, happening) in entries)
        {
            if (Journal.IsAboutViewer(happening.Kind))
            {
                viewerLines++;
            }
            else if (++networkLines > NetworkLinesPerSecond)
            {
                leftOut++;
                continue;
            }

            var alarming = happening.Kind is EventKind.Warning or EventKind.SwitchDown or EventKind.LinkDown;
            var level = alarming ? LogLevel.Warning : LogLevel.Information;
            if (logger.IsEnabled(level))
            {
                var text = happening.Text;
                logger.Happened(level, text);
            }
        }

        if (now - secondBegan >= TimeSpan.FromSeconds(1))
        {
            if (leftOut > 0)
            {
                logger.LeftOut(leftOut);
            }

            (secondBegan, viewerLines, networkLines, leftOut) = (now, 0, 0, 0);
        }
    }
}
