namespace Espalier.Core;

/// <summary>Writes times as people do.</summary>
internal static class Durations
{
    public static string InWords(this TimeSpan time) => time.Duration() < TimeSpan.FromSeconds(1)
        ? FormattableString.Invariant($"{time.TotalMilliseconds:0.###} ms")
        : FormattableString.Invariant($"{time.TotalSeconds:0.###} s");

    /// <summary>The length of a fault, which may be anything from a millisecond to days.</summary>
    public static string Roughly(TimeSpan time, bool isUnended) => (isUnended ? "at least " : "") + time switch
    {
        { TotalSeconds: < 1 } => FormattableString.Invariant($"{Math.Ceiling(time.TotalMilliseconds):0} ms"),
        { TotalMinutes: < 1 } => FormattableString.Invariant($"{time.TotalSeconds:0.#} s"),
        { TotalHours: < 1 } => $"{time.Minutes} min {time.Seconds} s",
        _ => $"{(int)time.TotalHours} h {time.Minutes} min",
    };
}
