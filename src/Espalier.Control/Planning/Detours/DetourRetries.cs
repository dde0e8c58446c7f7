using Espalier.Control.Primitives;

namespace Espalier.Control.Planning.Detours;

/// <summary>Has those that lack a detour, or a diverse way, look again when something has changed.</summary>
internal sealed class DetourRetries<T>(Timers timers, Action<T> retry)
{
    /// <summary>Viewers who wait are retried sooner, and so have the first choice of what comes free.</summary>
    private readonly TimeSpan leastDelay = TimeSpan.FromMilliseconds(100);

    private readonly TimeSpan delayForEach = TimeSpan.FromMilliseconds(2);
    private readonly HashSet<T> lacking = [];
    private bool isScheduled;

    public void Set(T subject, bool isLacking)
    {
        if (isLacking)
        {
            lacking.Add(subject);
        }
        else
        {
            lacking.Remove(subject);
        }
    }

    /// <summary>Bandwidth has come free, or the network has changed.</summary>
    public void Schedule()
    {
        if (!isScheduled && lacking.Count > 0)
        {
            isScheduled = true;
            timers.After(leastDelay + (delayForEach * lacking.Count), () =>
            {
                isScheduled = false;
                lacking.ToList().ForEach(retry);
            });
        }
    }
}
