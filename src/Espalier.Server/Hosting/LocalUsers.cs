using System.Diagnostics;
using System.Globalization;
using System.Net;
using System.Runtime.InteropServices;

namespace Espalier.Server.Hosting;

/// <summary>
/// Tells whose a connection on loopback is, from Linux's table of sockets. Without a token, only root and the user who
/// started the controller may use it, whether directly or through sudo.
/// </summary>
internal sealed partial class LocalUsers
{
    private readonly Lock sync = new();
    private Dictionary<(IPEndPoint From, IPEndPoint To), string> owners = [];
    private long readAt;

    private static string?[] Trusted => field ??= ["0", $"{OwnId()}", Environment.GetEnvironmentVariable("SUDO_UID")];

    /// <summary>Some distributions run Open vSwitch as a user of its own.</summary>
    private static string? Switches => Accounts.FirstOrDefault(fields => fields is ["openvswitch", _, _, ..])?[2];

    private static IEnumerable<string[]> Accounts =>
        File.Exists("/etc/passwd") ? File.ReadLines("/etc/passwd").Select(line => line.Split(':')) : [];

    /// <summary>Whether a connection comes from another machine, or from a trusted user of this one.</summary>
    /// <param name="acceptedAt">A <see cref="Stopwatch"/>'s timestamp.</param>
    public bool Admits(IPEndPoint from, IPEndPoint to, long acceptedAt, bool isSwitch = false) => !IsLocal(to)
        || (OwnerOf(from, to, acceptedAt) is { } user && (Trusted.Contains(user) || (isSwitch && user == Switches)));

    /// <summary>The user whose connection it is; null if it is not on loopback.</summary>
    public string? NameOf(IPEndPoint from, IPEndPoint to, long acceptedAt) =>
        IsLocal(to) && OwnerOf(from, to, acceptedAt) is { } id
            ? Accounts.FirstOrDefault(fields => fields is [_, _, var own, ..] && own == id)?[0] ?? $"user {id}"
            : null;

    private static bool IsLocal(IPEndPoint to) => OperatingSystem.IsLinux() && IPAddress.IsLoopback(Plain(to).Address);

    private string? OwnerOf(IPEndPoint from, IPEndPoint to, long acceptedAt)
    {
        lock (sync)
        {
            // One reading serves all who were accepted before it. It can skip a socket while others come and go.
            var key = (Plain(from), Plain(to));
            for (var tries = 0; tries < 3 && (readAt < acceptedAt || !owners.ContainsKey(key)); tries++)
            {
                (readAt, owners) = (Stopwatch.GetTimestamp(), Read());
            }

            return owners.GetValueOrDefault(key);
        }
    }

    /// <summary>A socket that its owner has closed has no inode, and is listed as root's.</summary>
    private static Dictionary<(IPEndPoint, IPEndPoint), string> Read() => ((string[])["tcp", "tcp6"])
        .Select(table => $"/proc/self/net/{table}")
        .Where(File.Exists)
        .SelectMany(path => File.ReadLines(path).Skip(1))
        .Select(line => line.Split(' ', StringSplitOptions.RemoveEmptyEntries))
        .Where(fields => fields[9] != "0")
        .Select(fields => KeyValuePair.Create((Parse(fields[1]), Parse(fields[2])), fields[7]))
        .DistinctBy(each => each.Key)
        .ToDictionary();

    /// <summary>An address is printed as words of 32 bits, each in the machine's byte order.</summary>
    private static IPEndPoint Parse(string text) => Plain(new(
        new IPAddress([.. text[..^5].Chunk(8).SelectMany(word => BitConverter.GetBytes(Hex(word)))]),
        (int)Hex(text.AsSpan()[^4..])));

    private static uint Hex(ReadOnlySpan<char> text) => uint.Parse(text, NumberStyles.HexNumber, null);

    private static IPEndPoint Plain(IPEndPoint end) =>
        end.Address.IsIPv4MappedToIPv6 ? new(end.Address.MapToIPv4(), end.Port) : end;

    [LibraryImport("libc", EntryPoint = "geteuid")]
    private static partial uint OwnId();
}
