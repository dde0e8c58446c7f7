using System.Text.Json;
using Espalier.Control.Primitives;
using Espalier.Server.Intents;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Store;
using Espalier.Server.Telemetry;
using Espalier.Settings;
using Grpc.Core;
using Microsoft.Data.Sqlite;

namespace Espalier.Server.History;

/// <summary>
/// Copies the journal into the history's file while this controller leads. The engine never waits for it, and no fault
/// of the file goes further than a warning.
/// </summary>
/// <param name="folder">The state folder.</param>
internal sealed class Recorder(
    string folder, Journal journal, IntentRegistry intents, EngineLoop loop, ServerMetrics serverMetrics,
    TimeProvider time) : IDisposable
{
    /// <summary>This pace takes a few percent of one processor, which is all that a storm has to spare.</summary>
    private const int ViewerEventsPerSecond = 2000;

    /// <summary>The last of a disk's room is left to the store.</summary>
    private const long LeastFreeBytes = 16_000_000;

    private const string AliveNote = "alive";
    private const string LineupNote = "lineup";

    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan WriteInterval = TimeSpan.FromSeconds(1);

    /// <summary>After a crash, the last of these says when the controller stopped.</summary>
    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(10);

    private readonly Lock sync = new();
    private readonly SemaphoreSlim readers = new(1);
    private readonly string path = Path.Combine(folder, PrivateFolder.HistoryName);
    private readonly Backlog backlog = new(journal, serverMetrics);
    private HistoryFile? file;
    private ImmutableArray<ChannelSetting> notedLineup;
    private DateTime filledAt = time.GetUtcNow().UtcDateTime;

    /// <summary>Since when events have been kept or counted as dropped, until the file has that as its start.</summary>
    private DateTime? startedAt;
    private long writtenAt;
    private bool isPruning;
    private bool isClosed;
    private string? fault;

    private DateTime Now => time.GetUtcNow().UtcDateTime;

    private TimeSpan Keep => intents.Effective.History.Keep;

    public Task RunAsync(CancellationToken stopping) => OnOwnThread(() =>
    {
        while (!stopping.WaitHandle.WaitOne(Tick))
        {
            lock (sync)
            {
                Try(() => Update(isUrgent: false));
            }
        }

        lock (sync)
        {
            Try(() => Update(isUrgent: true));
            Try(Stop);
            return isClosed = true;
        }
    });

    /// <summary>Answers a question from the file, once that has all that has happened so far.</summary>
    /// <exception cref="RpcException">There is no history to read.</exception>
    public async Task<T> ReadAsync<T>(Func<HistoryFile, DateTime, T> read)
    {
        await readers.WaitAsync();
        try
        {
            return await OnOwnThread(() => Read(read));
        }
        finally
        {
            readers.Release();
        }
    }

    public void Dispose() => readers.Dispose();

    /// <summary>SQLite blocks, and the thread pool's few threads read the switches' connections.</summary>
    private static Task<T> OnOwnThread<T>(Func<T> work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    private T Read<T>(Func<HistoryFile, DateTime, T> read)
    {
        lock (sync)
        {
            if (!loop.Leadership.IsLeader || isClosed)
            {
                throw loop.Leadership.NotLeaderError();
            }

            // What a full disk holds already can still be read.
            Try(() => Update(isUrgent: true));
            T answer = default!;
            return file is not null && Try(() => answer = read(file, Now)) ? answer : throw RpcErrors.Of(
                StatusCode.FailedPrecondition,
                Keep == TimeSpan.Zero ? "No history is kept, since `history.keep` is 0s." : fault!);
        }
    }

    private void Update(bool isUrgent)
    {
        var since = filledAt;
        filledAt = Now;
        if (!loop.Leadership.IsLeader || Keep == TimeSpan.Zero)
        {
            Stop();
            backlog.Clear();
            if (Keep == TimeSpan.Zero)
            {
                Delete();
            }

            return;
        }

        startedAt ??= file is null ? since : null;
        backlog.Fill(since, filledAt);
        var elapsed = time.GetElapsedTime(writtenAt);
        var isIdle = backlog.IsEmpty && !isPruning && startedAt is null;
        if (isUrgent || elapsed >= (isIdle ? Heartbeat : WriteInterval) || (backlog.HasNetworkEvents && fault is null))
        {
            writtenAt = time.GetTimestamp();
            var share = (int)(ViewerEventsPerSecond * Math.Min(elapsed.TotalSeconds, 2));
            backlog.Write(isUrgent ? Backlog.Capacity : share, Write);
        }
    }

    private void Write(List<PastEvent> rows)
    {
        var (open, lineup) = (file ??= new HistoryFile(path), intents.Effective.Channels);
        if (!OperatingSystem.IsWindows() && new DriveInfo(folder).AvailableFreeSpace < LeastFreeBytes)
        {
            open.InTransaction(() => Retention.Apply(open, Now - Keep, Retention.MaxBytes));
            throw new IOException("The disk is full");
        }

        open.InTransaction(() =>
        {
            open.Append(startedAt is { } start ? [.. Start(open, start), .. rows] : rows);
            open.SetNote(AliveNote, Now);
            if (startedAt is not null || lineup != notedLineup)
            {
                open.SetNote(LineupNote, JsonSerializer.Serialize(LineupChanges.Describe(lineup)));
            }

            isPruning = Retention.Apply(open, Now - Keep, Retention.MaxBytes);
        });
        if (fault is not null)
        {
            journal.Record(EventKind.Recovery, "The history is being kept again");
        }

        (startedAt, notedLineup, fault) = (null, lineup, null);
    }

    /// <summary>The rows that begin a run: how the last one ended, and what was changed in between.</summary>
    private IEnumerable<PastEvent> Start(HistoryFile open, DateTime start)
    {
        if (open.NotedTime(AliveNote) is { } alive)
        {
            yield return new(
                alive < start ? alive : start.AddMicroseconds(-1),
                PastEvent.Stopped,
                "The controller was last known to run, and did not stop in good order");
        }

        yield return new(start, PastEvent.Started, $"Espalier {Product.Version} leads, and keeps the history");
        if (open.Note(LineupNote) is string noted)
        {
            var before = JsonSerializer.Deserialize<Dictionary<string, Dictionary<string, string>>>(noted) ?? [];
            var after = LineupChanges.Describe(intents.LineupAsLoaded);
            foreach (var change in LineupChanges.Between(before, after, "while this controller was not leading"))
            {
                yield return PastEvent.Of(new JournalEntry(0, start.AddMicroseconds(1), change));
            }
        }
    }

    private void Stop()
    {
        using var open = file;
        var hasStarted = startedAt is null;
        (file, startedAt) = (null, null);
        open?.InTransaction(() =>
        {
            if (hasStarted)
            {
                open.Append([new(Now, PastEvent.Stopped, "The controller stopped, or ceased to lead")]);
                open.SetNote(AliveNote, null);
            }
        });
    }

    private void Delete()
    {
        if (File.Exists(path))
        {
            // Another controller may be keeping its history here.
            using var held = HistoryFile.Hold(path);
            Array.ForEach(["", "-wal", "-shm", ".damaged"], suffix => File.Delete(path + suffix));
        }
    }

    private bool Try(Action work)
    {
        try
        {
            work();
            return true;
        }
        catch (Exception failure) when (HistoryFile.IsDamage(failure))
        {
            Try(SetAside);
            Warn($"The history {path} is damaged. It is moved to {path}.damaged, and a new one begins.");
        }
        catch (Exception failure)
        {
            var cause = failure is SqliteException { SqliteErrorCode: SQLitePCL.raw.SQLITE_FULL }
                ? "The disk is full"
                : failure.Message.TrimEnd('.');
            Warn($"The history {path} cannot be kept, and its events are dropped. {cause}.");
        }

        return false;
    }

    private void SetAside()
    {
        file?.Dispose();
        file = null;
        File.Move(path, $"{path}.damaged", overwrite: true);
        Array.ForEach(["-wal", "-shm"], suffix => File.Delete(path + suffix));
    }

    private void Warn(string text)
    {
        if (fault != text)
        {
            journal.Warn(fault = text);
        }
    }
}
