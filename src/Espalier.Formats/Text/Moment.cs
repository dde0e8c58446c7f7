using System.Globalization;
using System.Text.RegularExpressions;

namespace Espalier.Formats;

/// <summary>A time as a person gives it. It is as long as its last unit: <c>20:15</c> is that whole minute.</summary>
internal sealed partial record Moment(DateTimeOffset Start, TimeSpan Length)
{
    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan Minute = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan Day = TimeSpan.FromDays(1);

    public DateTimeOffset End => Start + Length;

    /// <summary>Reads ISO 8601, a time of today or yesterday, or how long ago.</summary>
    /// <param name="clock">It gives the present, and the zone of a time that names none.</param>
    /// <exception cref="FormatException">The message says what is wrong, for the user.</exception>
    public static Moment Parse(string text, TimeProvider clock)
    {
        var (now, words) = (clock.GetLocalNow(), Names.Narrow(text).Trim().ToLowerInvariant());
        try
        {
            return words == "now" ? new(now, Second)
                : words != "" && DayAndTime().Match(words) is { Success: true } parts ? Read(parts.Groups, clock)
                : new(now - Quantities.ParseTime(Ago().Replace(words, "")), Second);
        }
        catch (Exception failure) when (failure is FormatException or ArgumentException)
        {
            throw new FormatException(
                $"{text.Quoted()} is not a time such as 20:15, 'yesterday 20:15', 2026-03-01T20:15:30Z, or 90s for "
                + "that long ago");
        }
    }

    /// <summary>ISO 8601 with its offset, which <see cref="Parse"/> reads back in any zone.</summary>
    public override string ToString() => Start.ToString(
        Length == Day ? "yyyy-MM-ddzzz" : Length == Minute ? "yyyy-MM-ddTHH:mmzzz" : "yyyy-MM-ddTHH:mm:ss.FFFFFFzzz",
        CultureInfo.InvariantCulture);

    /// <summary>For a sentence, such as <c>at 20:15 on 2026-03-01</c>.</summary>
    public string InWords() => (Length == Day ? "" : Length == Minute ? $"at {Start:HH:mm} " : $"at {Start:HH:mm:ss} ")
        + $"on {Start:yyyy-MM-dd}";

    private static Moment Read(GroupCollection parts, TimeProvider clock)
    {
        var day = parts["day"].Value switch
        {
            "" or "today" => clock.GetLocalNow().Date,
            "yesterday" => clock.GetLocalNow().Date - Day,
            var date => DateTime.ParseExact(date, "yyyy-MM-dd", CultureInfo.InvariantCulture),
        };
        var time = parts["time"].Success
            ? TimeOnly.Parse(parts["time"].Value.Replace(',', '.'), CultureInfo.InvariantCulture).ToTimeSpan()
            : TimeSpan.Zero;
        var local = DateTime.SpecifyKind(day + time, DateTimeKind.Unspecified);
        var offset = !parts["zone"].Success
            ? clock.LocalTimeZone.GetUtcOffset(local)
            : new TimeSpan(Number("hours"), Number("minutes"), 0) * (parts["zone"].Value[0] == '-' ? -1 : 1);
        var length = parts["seconds"].Success ? Second : parts["time"].Success ? Minute : Day;
        return local.Year is >= 1970 and < 9999 ? new(new(local, offset), length) : throw new FormatException();

        int Number(string part) => parts[part].Success ? int.Parse(parts[part].Value, CultureInfo.InvariantCulture) : 0;
    }

    // In a URL, the plus before an offset arrives as a space.
    [GeneratedRegex(
        @"^(?<day>today|yesterday|[0-9]{4}-[0-9]{2}-[0-9]{2})?"
        + @"((t| +|^)(?<time>[0-9]{1,2}:[0-9]{2}(?<seconds>:[0-9]{2}([.,][0-9]+)?)?))?"
        + @"(?<=.)(?<zone> ?z| utc|[-+ ](?<hours>[0-9]{2})(:?(?<minutes>[0-9]{2}))?)?$")]
    private static partial Regex DayAndTime();

    [GeneratedRegex(" +ago$")]
    private static partial Regex Ago();
}
