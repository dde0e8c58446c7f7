namespace Espalier.Core;

/// <summary>Writes times as people do.</summary>
internal static class Durations
{
    public static string InWords(this TimeSpan time) => time.Duration() < TimeSpan.FromSeconds(1)
        ? FormattableString.Invariant($"{time.TotalMilliseconds:0.###} ms")
        : FormattableString.Invariant($"{time.TotalSeconds:0.###} s");
}
