using Espalier.Control.Primitives;
using Espalier.Server.Primitives;
using Espalier.Server.Telemetry;
using Espalier.Settings;

namespace Espalier.Server.Intents;

/// <summary>
/// Reads the configuration's files, and reads them again when they change. It polls them, since change
/// notifications miss replaced symbolic links, and changes on network file systems.
/// </summary>
internal sealed class ConfigurationWatcher
{
    private const string Missing = "missing";

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(200);

    // A mistake may lie in a file that does not exist yet, and that we therefore do not watch.
    private static readonly TimeSpan RetryInterval = TimeSpan.FromSeconds(2);

    private readonly string? algorithm;
    private readonly bool cameFromPipe;
    private ConfigurationFile current;
    private string stampsRead;
    private string stampsApplied;
    private volatile string? error;
    private int reloadRequested;

    /// <param name="filledBefore">The full paths of those that may not be empty.</param>
    /// <exception cref="InputException">A file is wrong.</exception>
    public ConfigurationWatcher(ImmutableArray<string> paths, string? algorithm, IEnumerable<string> filledBefore)
    {
        this.algorithm = algorithm;
        current = WithAlgorithm(ConfigurationFile.Read(paths, filledBefore));
        stampsApplied = stampsRead = Stamps();
        cameFromPipe = current.Files.Any(path => StampOf(path) == Missing);
        Initial = current.Configuration;
    }

    /// <summary>New files are in force.</summary>
    public event Action? Applied;

    public IEnumerable<string> FilledFiles => cameFromPipe ? [] : current.FilledPaths;

    /// <summary>What the files held at the start.</summary>
    public Configuration Initial { get; }

    /// <summary>Why the current files were rejected; null if they are in force.</summary>
    public string? Error => error;

    public void Reload() => Volatile.Write(ref reloadRequested, 1);

    public async Task WatchAsync(
        IntentRegistry intents, Journal journal, MonotonicClock clock, CancellationToken stopping)
    {
        RecordWarnings(journal);
        using var timer = new PeriodicTimer(PollInterval, clock.Provider);
        using var writes = new OpenWrites();
        string? BeingWritten() => writes.FirstAmong(current.Files.Select(path => TargetOf(path).FullName));
        BeingWritten();
        var (stampsSeen, lastRead) = (stampsRead, clock.Now);
        while (await timer.WaitForNextTickAsync(stopping))
        {
            // A file that is being written may be valid as far as it goes. So it must have been closed, and stay the
            // same for two polls, which covers a network file system and a script that appends.
            var stamps = Stamps();
            var settled = stamps == stampsSeen;
            stampsSeen = stamps;
            if (BeingWritten() is { } path && Volatile.Read(ref reloadRequested) == 0)
            {
                if (settled)
                {
                    journal.Warn($"{path} is being written, and is read once it has been closed, or on SIGHUP.");
                }

                continue;
            }

            if (!settled)
            {
                continue;
            }

            writes.Forget();
            var changed = Interlocked.Exchange(ref reloadRequested, 0) == 1 || stamps != stampsRead;
            if (changed || (error is not null && clock.Now - lastRead > RetryInterval))
            {
                await ApplyAsync(stamps, changed, intents, journal);
                lastRead = clock.Now;
            }
        }
    }

    private static string StampOf(string path) => TargetOf(path) is { Exists: true } file
        ? $"{file.FullName} {file.Length} {file.LastWriteTimeUtc.Ticks}"
        : Missing;

    private static FileInfo TargetOf(string path)
    {
        try
        {
            return (FileInfo?)File.ResolveLinkTarget(path, returnFinalTarget: true) ?? new FileInfo(path);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            return new FileInfo(Path.Combine(path, Missing));
        }
    }

    private async Task ApplyAsync(string stamps, bool changed, IntentRegistry intents, Journal journal)
    {
        stampsRead = stamps;
        if (cameFromPipe)
        {
            journal.Warn("The configuration came from a pipe, so it cannot be read again.");
            return;
        }

        try
        {
            var read = WithAlgorithm(current.ReadAgain());
            if (Stamps() != stamps)
            {
                return;
            }

            var sameFiles = read.Files.SequenceEqual(current.Files);
            var edited = read.Files.Where(path => !stampsApplied.Split('\n').Contains(StampOf(path)));
            var named = string.Join(" and ", edited.DefaultIfEmpty("the configuration"));
            current = read;
            stampsApplied = stampsRead = sameFiles ? stamps : Stamps();
            await intents.SetFileAsync(read.Configuration, named);
            error = null;
            Applied?.Invoke();
            journal.Record(EventKind.Configuration, "The configuration was read again, and is in force");
            RecordWarnings(journal);
        }
        catch (Exception failure)
        {
            // No exception from reading an edited file may disturb the running network.
            if (changed || failure.Message != error)
            {
                journal.Record(EventKind.Warning, "The new configuration is rejected, and the old one stays:");
                Array.ForEach(failure.Message.Split('\n'), line => journal.Record(EventKind.Warning, line));
            }

            error = failure.Message;
        }
    }

    private ConfigurationFile WithAlgorithm(ConfigurationFile read) => algorithm is null
        ? read
        : read with { Configuration = read.Configuration with { Algorithm = algorithm } };

    private string Stamps() => string.Join('\n', current.Files.Select(StampOf));

    private void RecordWarnings(Journal journal)
    {
        foreach (var warning in current.Warnings)
        {
            journal.Warn($"{warning}");
        }
    }
}
