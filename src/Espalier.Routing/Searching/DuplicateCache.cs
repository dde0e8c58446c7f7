using Espalier.Core;

namespace Espalier.Routing;

/// <summary>The searches that a switch has seen lately, so that it acts on only the first copy of each.</summary>
internal sealed class DuplicateCache(Node node)
{
    /// <summary>How long a search is remembered when no bound says how late a copy can be.</summary>
    private static readonly TimeSpan Retention = TimeSpan.FromSeconds(5);

    private readonly HashSet<FloodId> seen = [];

    public bool IsEmpty => seen.Count == 0;

    public bool IsFirst(FloodId id, Feed feed)
    {
        if (!seen.Add(id))
        {
            return false;
        }

        node.Expire((2 * feed.Bound.Limit ?? Retention) + TimeSpan.FromTicks(1), () => seen.Remove(id));
        return true;
    }
}
