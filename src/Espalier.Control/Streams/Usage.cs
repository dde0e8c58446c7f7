using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>What a stream's first switch has counted, as of the last poll.</summary>
internal sealed class Usage
{
    public Tally Offered { get; } = new();

    public Tally Dropped { get; } = new();
}

/// <summary>A switch's count of bytes, which starts again whenever its entry is made anew.</summary>
internal sealed class Tally
{
    private ulong last;
    private TimeSpan? readAt;

    /// <summary>The count began before we came, so the first reading only says where it stands.</summary>
    public bool IsInherited { get; set; }

    /// <summary>How fast it grew between the last two readings.</summary>
    public Rate Rate { get; private set; }

    /// <summary>When a reading last showed growth.</summary>
    public TimeSpan? GrewAt { get; private set; }

    /// <summary>Takes a reading, and returns the growth since the one before.</summary>
    public long Read(ulong bytes, TimeSpan now)
    {
        var growth = IsInherited ? 0 : (long)Math.Min(bytes >= last ? bytes - last : bytes, long.MaxValue);
        Rate = now - readAt is { Ticks: > 0 } span ? new Rate((long)(growth * 8.0 / span.TotalSeconds)) : Rate;
        (last, readAt, IsInherited) = (bytes, now, false);
        GrewAt = growth > 0 ? now : GrewAt;
        return growth;
    }
}
