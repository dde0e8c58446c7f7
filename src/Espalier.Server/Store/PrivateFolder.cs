namespace Espalier.Server.Store;

/// <summary>Keeps other users of the machine out of what the controller stores.</summary>
internal static class PrivateFolder
{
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
            each.Name.StartsWith(SqliteStore.FileName, StringComparison.Ordinal)
            || each.Name.StartsWith("run-", StringComparison.Ordinal));
        foreach (var each in isOurs[false].Any()
            ? folder.GetFiles($"{SqliteStore.FileName}*")
            : (FileSystemInfo[])[folder])
        {
            try
            {
                each.UnixFileMode &= Own | UnixFileMode.UserExecute;
            }
            catch (UnauthorizedAccessException)
            {
                // It is another's, as a container's volume can be, and its owner decides.
            }
        }
    }
}
