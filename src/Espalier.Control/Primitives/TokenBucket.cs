namespace Espalier.Control.Primitives;

/// <summary>Lets things through at a steady rate, with up to one second's worth at once. It starts full.</summary>
internal struct TokenBucket
{
    private static readonly TimeSpan Depth = TimeSpan.FromSeconds(1);

    private TimeSpan fullAt;

    public bool TryTake(TimeSpan now, int perSecond, int tokens = 1)
    {
        var next = (fullAt > now ? fullAt : now) + (Depth * tokens / perSecond);
        if (next > now + Depth)
        {
            return false;
        }

        fullAt = next;
        return true;
    }
}
