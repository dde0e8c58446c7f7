using Espalier.Core;

namespace Espalier.Control.Primitives;

/// <summary>What the first switch of a stream or path has counted, as of the last poll.</summary>
internal sealed class Usage
{
    public ByteCounter Offered { get; } = new();

    public ByteCounter Dropped { get; } = new();
}

/// <summary>A switch's count of bytes, which starts again whenever its entry is made anew.</summary>
internal sealed class ByteCounter
{
    private ulong last;
    private TimeSpan? readAt;

    /// <summary>The count began under an earlier controller, so the first reading is only a baseline.</summary>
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
