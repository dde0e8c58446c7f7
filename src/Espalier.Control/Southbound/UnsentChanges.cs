using System.Runtime.InteropServices;

namespace Espalier.Control.Southbound;

/// <summary>A rule as it was last sent, and as it is desired now.</summary>
internal record struct RuleChange(RuleKey Key, BoundRule Sent, BoundRule Desired);

/// <summary>One switch's rules that have changed since its last batch.</summary>
/// <remarks>
/// Under load a change waits for others, and its slot leaves the processor's cache meanwhile. So each holds all that
/// writing it takes, and emptying the list touches no slot.
/// </remarks>
internal sealed class UnsentChanges
{
    private readonly List<RuleChange> changes = [];

    /// <summary>The number of the first in the list. A slot that has never changed has 0.</summary>
    private long first = 1;

    public int Count => changes.Count;

    public IReadOnlyList<RuleChange> All => changes;

    public ReadOnlySpan<RuleChange> AsSpan() => CollectionsMarshal.AsSpan(changes);

    public void Set(RuleSlot slot, in BoundRule rule)
    {
        if (slot.LastChange < first)
        {
            slot.LastChange = first + changes.Count;
            changes.Add(new RuleChange(slot.Key, slot.Desired, rule));
        }
        else
        {
            CollectionsMarshal.AsSpan(changes)[(int)(slot.LastChange - first)].Desired = rule;
        }

        slot.Desired = rule;
    }

    public void Clear()
    {
        first += changes.Count;
        changes.Clear();
    }
}
