using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Espalier.Server.Intents;

/// <summary>
/// Knows which files have been written to and not yet closed. Only Linux's inotify tells that, and .NET's watcher does
/// not pass it on.
/// </summary>
internal sealed partial class OpenWrites : IDisposable
{
    private const int NonBlockingAndCloseOnExec = 0x800 | 0x80000;
    private const uint Modified = 0x2;
    private const uint ClosedOrReplaced = 0x8 | 0x80 | 0x200;
    private const uint Overflow = 0x4000;
    private const int HeaderSize = 16;

    private readonly SafeFileHandle inotify =
        new(OperatingSystem.IsLinux() ? Init(NonBlockingAndCloseOnExec) : -1, true);
    private readonly HashSet<(int Folder, string Name)> open = [];
    private readonly byte[] buffer = new byte[1 << 16];

    /// <summary>
    /// The first of some files that is being written. It knows of each from the first call that names it.
    /// </summary>
    public string? FirstAmong(IEnumerable<string> paths)
    {
        if (inotify.IsInvalid)
        {
            return null;
        }

        var places = paths.ToLookup(path =>
            (AddWatch(inotify, Path.GetDirectoryName(path) ?? "/", Modified | ClosedOrReplaced), Path.GetFileName(
                path)));
        for (nint length; (length = Read(inotify, buffer, buffer.Length)) > 0;)
        {
            for (var rest = buffer.AsSpan(0, (int)length); !rest.IsEmpty;)
            {
                var (mask, size) = (BitConverter.ToUInt32(rest[4..]), BitConverter.ToInt32(rest[12..]));
                var file =
                    (BitConverter.ToInt32(rest), Encoding.UTF8.GetString(rest.Slice(HeaderSize, size)).TrimEnd('\0'));
                open.RemoveWhere(each => each == file || mask == Overflow);
                open.UnionWith(mask == Modified && places.Contains(file) ? [file] : []);
                rest = rest[(HeaderSize + size)..];
            }
        }

        return open.SelectMany(file => places[file]).FirstOrDefault();
    }

    public void Forget() => open.Clear();

    public void Dispose() => inotify.Dispose();

    [LibraryImport("libc", EntryPoint = "inotify_init1")]
    private static partial int Init(int flags);

    [LibraryImport("libc", EntryPoint = "inotify_add_watch", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int AddWatch(SafeFileHandle inotify, string path, uint mask);

    [LibraryImport("libc", EntryPoint = "read")]
    private static partial nint Read(SafeFileHandle from, [Out] byte[] into, nint most);
}
