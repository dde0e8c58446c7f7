using Espalier.Core;

namespace Espalier.Control.Primitives;

/// <summary>What the first switch of a stream or path has counted, as of the last poll.</summary>
/// <param name="isInherited">The counts began under an earlier controller.</param>
internal sealed class Usage(bool isInherited)
{
    public ByteCounter Offered { get; } = new(isInherited);

    public ByteCounter Dropped { get; } = new(isInherited);
}

/// <summary>A switch's count of bytes, which starts again whenever its entry is made anew.</summary>
/// <param name="isInherited">The first reading is only a baseline.</param>
internal sealed class ByteCounter(bool isInherited = false)
{
    /// <summary>Switches count in lumps, so a rate is taken over about a second, however often they are read.</summary>
    private static readonly TimeSpan RateWindow = TimeSpan.FromSeconds(0.9);

    /// <summary>Counters are read every second.</summary>
    private static readonly TimeSpan Recent = TimeSpan.FromSeconds(3);

    private ulong last;
    private (TimeSpan? Since, long Bytes) window;
    private TimeSpan? grewAt;

    /// <summary>How fast it grew in the last second.</summary>
    public Rate Rate { get; private set; }

    public bool IsGrowing(TimeSpan now) => now - grewAt < Recent;

    /// <summary>Takes a reading, and returns the growth since the one before.</summary>
    public long Read(ulong bytes, TimeSpan now)
    {
        var growth = isInherited ? 0 : (long)Math.Min(bytes >= last ? bytes - last : bytes, long.MaxValue);
        (last, isInherited, grewAt) = (bytes, false, growth > 0 ? now : grewAt);
        window = window.Since is null ? (now, 0) : (window.Since, window.Bytes + growth);
        if (now - window.Since is { } span && span >= RateWindow)
        {
            (Rate, window) = (new Rate((long)(window.Bytes * 8.0 / span.TotalSeconds)), (now, 0));
        }

        return growth;
    }
}
