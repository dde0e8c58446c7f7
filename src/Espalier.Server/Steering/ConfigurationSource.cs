using Espalier.Control.Primitives;
using Espalier.Settings;

namespace Espalier.Server;

/// <summary>
/// Reads the configuration's files, and reads them again when they change. It looks at them in turn, since change
/// notices miss links that are swapped, and network file systems.
/// </summary>
internal sealed class ConfigurationSource
{
    private const string Missing = "missing";

    private static readonly TimeSpan LookInterval = TimeSpan.FromMilliseconds(200);

    // A mistake may lie in a file that does not exist yet, and that we therefore do not watch.
    private static readonly TimeSpan RetryInterval = TimeSpan.FromSeconds(2);

    private readonly ImmutableArray<string> paths;
    private readonly string? algorithm;
    private readonly bool cameFromPipe;
    private ConfigurationFile inForce;
    private string stampsRead;
    private volatile string? error;
    private int reloadAsked;

    /// <exception cref="InputException">A file is wrong.</exception>
    public ConfigurationSource(ImmutableArray<string> paths, string? algorithm)
    {
        (this.paths, this.algorithm) = (paths, algorithm);
        inForce = Read();
        stampsRead = Stamps();
        cameFromPipe = inForce.Files.Any(path => StampOf(path) == Missing);
        First = inForce.Configuration;
    }

    /// <summary>What the files held at the start.</summary>
    public Configuration First { get; }

    /// <summary>Why the files as they now stand were rejected; null if they are in force.</summary>
    public string? Error => error;

    public void Reload() => Volatile.Write(ref reloadAsked, 1);

    public async Task WatchAsync(Orders orders, Journal journal, CancellationToken stopping)
    {
        PassOnWarnings(journal);
        using var timer = new PeriodicTimer(LookInterval);
        var (stampsSeen, lastRead) = (stampsRead, Clock.Now);
        while (await timer.WaitForNextTickAsync(stopping))
        {
            // A file that is being written may be empty, which is valid. So it must stay the same for two looks.
            var stamps = Stamps();
            var settled = stamps == stampsSeen;
            stampsSeen = stamps;
            if (!settled)
            {
                continue;
            }

            var news = Interlocked.Exchange(ref reloadAsked, 0) == 1 || stamps != stampsRead;
            if (news || (error is not null && Clock.Now - lastRead > RetryInterval))
            {
                await ApplyAsync(stamps, news, orders, journal);
                lastRead = Clock.Now;
            }
        }
    }

    private static string StampOf(string path)
    {
        try
        {
            var file = (FileInfo?)File.ResolveLinkTarget(path, returnFinalTarget: true) ?? new FileInfo(path);
            return $"{file.FullName} {file.Length} {file.LastWriteTimeUtc.Ticks}";
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            return Missing;
        }
    }

    private async Task ApplyAsync(string stamps, bool news, Orders orders, Journal journal)
    {
        stampsRead = stamps;
        if (cameFromPipe)
        {
            journal.Warn("The configuration came from a pipe, so it cannot be read again.");
            return;
        }

        try
        {
            var read = Read();
            if (Stamps() != stamps)
            {
                return;
            }

            var sameFiles = read.Files.SequenceEqual(inForce.Files);
            inForce = read;
            stampsRead = sameFiles ? stamps : Stamps();
            await orders.SetFileAsync(read.Configuration);
            error = null;
            journal.Tell(EventKind.Configuration, "The configuration was read again, and is in force");
            PassOnWarnings(journal);
        }
        catch (Exception failure)
        {
            // Whatever an edit does to the reader, the running network must not suffer from it.
            if (news || failure.Message != error)
            {
                journal.Tell(EventKind.Warning, "The new configuration is rejected, and the old one stays:");
                Array.ForEach(failure.Message.Split('\n'), line => journal.Tell(EventKind.Warning, line));
            }

            error = failure.Message;
        }
    }

    private ConfigurationFile Read()
    {
        var read = ConfigurationFile.Read(paths);
        return algorithm is null
            ? read
            : read with { Configuration = read.Configuration with { Algorithm = algorithm } };
    }

    private string Stamps() => string.Join('\n', inForce.Files.Select(StampOf));

    private void PassOnWarnings(Journal journal)
    {
        foreach (var warning in inForce.Warnings)
        {
            journal.Warn($"{warning}");
        }
    }
}
