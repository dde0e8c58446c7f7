namespace Espalier.Server.Store;

/// <summary>Keeps other users of the machine out of what the controller stores.</summary>
internal static class PrivateFolder
{
    public const string HistoryName = "history.db";

    /// <summary>How the names of our files begin.</summary>
    private static readonly string[] OwnNames = [SqliteStore.FileName, HistoryName, LinkFile.FileName, "run-"];

    /// <summary>Writes a file whole, or not at all.</summary>
    public static void Replace(string path, string text)
    {
        Make(Path.GetDirectoryName(path)!);
        File.WriteAllText($"{path}.{Environment.ProcessId}", text);
        File.Move($"{path}.{Environment.ProcessId}", path, overwrite: true);
    }

    /// <summary>Makes a folder 0700. Of one that holds other things too, only our own files are closed.</summary>
    public static void Make(string path)
    {
        if (OperatingSystem.IsWindows())
        {
            Directory.CreateDirectory(path);
            return;
        }

        const UnixFileMode Own = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        var folder = Directory.CreateDirectory(path, Own | UnixFileMode.UserExecute);
        var isOurs = folder.GetFileSystemInfos().ToLookup(each =>
            Array.Exists(OwnNames, name => each.Name.StartsWith(name, StringComparison.Ordinal)));
        foreach (var each in isOurs[false].Any() ? isOurs[true].Where(one => one is FileInfo) : [folder])
        {
            try
            {
                each.UnixFileMode &= Own | UnixFileMode.UserExecute;
            }
            catch (Exception failure) when (failure is UnauthorizedAccessException or FileNotFoundException)
            {
                // It has just gone; or it is another's, as a container's volume can be, and its owner decides.
            }
        }
    }
}
