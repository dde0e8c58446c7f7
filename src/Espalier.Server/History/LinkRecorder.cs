using Espalier.Control.Primitives;
using Espalier.Server.Loop;
using Espalier.Server.Store;
using Espalier.Server.Telemetry;

namespace Espalier.Server.History;

/// <summary>Saves the links whenever one has come up or gone down, so that the next controller knows of them.</summary>
internal sealed class LinkRecorder(LinkFile file, Journal journal, EngineLoop loop, TimeProvider time)
{
    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(500);

    private readonly Journal.Reader reader = journal.Follow();
    private readonly List<JournalEntry> entries = [];
    private bool isStale;

    public async Task RunAsync(CancellationToken stopping)
    {
        using var timer = new PeriodicTimer(Interval, time);
        try
        {
            while (await timer.WaitForNextTickAsync(stopping))
            {
                await SaveAsync();
            }
        }
        finally
        {
            await SaveAsync().WaitAsync(Interval, CancellationToken.None);
        }
    }

    private async Task SaveAsync()
    {
        isStale |= reader.Read(entries, maxViewers: 0).Network > 0
            || entries.Exists(each => each.Event.Kind is EventKind.LinkUp or EventKind.LinkDown or EventKind.Forgotten);
        try
        {
            if (isStale && await loop.OwnQueryAsync(engine => engine.Inspect.KnownLinks().ToArray()) is { } links)
            {
                isStale = false;
                file.Save(links);
            }
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            journal.Warn($"The next start will not know which links are missing: {failure.Message}");
        }
    }
}
