using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Espalier.Server.Store;

namespace Espalier.Server.Hosting;

/// <summary>
/// What the last controller with the same configuration files had: which store, and which files were not empty. It is
/// kept in the folder of <c>--state</c>, or else among the user's own state, where a start from any folder finds it.
/// </summary>
internal sealed class RunMemory
{
    private readonly string[] places;
    private readonly string? etcd;
    private Run last;

    /// <exception cref="InputException">The last controller had its store in etcd, and this one is given
    /// none.</exception>
    public RunMemory(ServerOptions options)
    {
        // Without a configuration, a controller is known by where its switches connect.
        var identity = options.ConfigFiles.Select(Path.GetFullPath).DefaultIfEmpty($"{options.OpenFlow}");
        var digest = SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\n', identity)));
        var name = $"run-{Convert.ToHexStringLower(digest[..8])}.json";
        var home = Environment.GetEnvironmentVariable("XDG_STATE_HOME") is { Length: > 0 } given
            ? given
            : Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".local", "state");
        var own = Path.Combine(home, "espalier", name);
        State = Path.GetFullPath(options.State ?? ServerOptions.DefaultState);
        places = options.State is null ? [own] : [Path.Combine(State, name), .. new[] { own }.Where(File.Exists)];
        (last, etcd) = (Read(places[0]) ?? new Run(State, null, []), options.Etcd?.Urls);
        if (options is { State: null, Etcd: null } && last.Etcd is not null)
        {
            throw new InputException($"The last controller with this configuration kept its store in etcd, at "
                + $"{last.Etcd}. Give --etcd again, or --state {ServerOptions.DefaultState} to start without it.");
        }

        // A store counts for more than a history, which every start leaves.
        var kept = Array.Find([SqliteStore.FileName, PrivateFolder.HistoryName], file =>
            File.Exists(Path.Combine(last.State, file)) || File.Exists(Path.Combine(State, file)));
        if (options.State is null && last.State != State && File.Exists(Path.Combine(last.State, $"{kept}")))
        {
            (State, Notice) = File.Exists(Path.Combine(State, kept!))
                ? (State, $"The store in {State} is used, and not the last one, in {last.State}. --state chooses.")
                : (last.State, $"The store is in {last.State}, as it was last time. --state chooses another.");
        }
    }

    /// <summary>The full path of the store's folder.</summary>
    public string State { get; }

    /// <summary>What the log is to say of the choice of that folder, if anything.</summary>
    public string? Notice { get; }

    /// <summary>The full paths of the configuration files that held something.</summary>
    public IReadOnlyCollection<string> FilledFiles => last.FilledFiles;

    /// <returns>Why it could not be kept; null if it was.</returns>
    public string? Save(IEnumerable<string> filledFiles)
    {
        last = new Run(State, etcd, [.. filledFiles]);
        try
        {
            foreach (var place in places.Where(
                place => last.FilledFiles.Length > 0 || Path.GetDirectoryName(place) != State || File.Exists(place)))
            {
                PrivateFolder.Replace(place, JsonSerializer.Serialize(last));
            }

            return null;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            return $"The next start will not know this one's store and files: {failure.Message}";
        }
    }

    private static Run? Read(string path)
    {
        try
        {
            var run = JsonSerializer.Deserialize<Run>(File.ReadAllText(path));
            return run is { State: not null, FilledFiles: not null } ? run : null;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or JsonException)
        {
            return null;
        }
    }

    private sealed record Run(string State, string? Etcd, string[] FilledFiles);
}
