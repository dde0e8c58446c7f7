using System.Diagnostics;

namespace Espalier.Server;

/// <summary>The one monotonic clock of the process.</summary>
internal static class Clock
{
    private static readonly long Start = Stopwatch.GetTimestamp();

    public static TimeSpan Now => Stopwatch.GetElapsedTime(Start);
}
