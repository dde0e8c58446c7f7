using System.Globalization;

namespace Espalier.Sidecar.Machine;

/// <summary>What this process may do to the machine's network.</summary>
internal static class Privilege
{
    private const int NetAdmin = 12;

    /// <summary>It has <c>CAP_NET_ADMIN</c>, as root does.</summary>
    public static bool MayChangeQueues { get; } = OperatingSystem.IsLinux() && File.ReadLines("/proc/self/status")
        .Any(line => line.Split('\t') is ["CapEff:", var set]
            && (ulong.Parse(set, NumberStyles.HexNumber, null) & (1 << NetAdmin)) != 0);
}
