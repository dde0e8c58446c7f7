namespace Espalier.Control.Parts;

/// <summary>
/// The place of one rule on one switch. An owner that changes its rule often keeps the slot, and is spared a search.
/// Only the switch's <see cref="TableWriter"/> changes it.
/// </summary>
internal class RuleSlot(RuleKey key)
{
    public RuleKey Key => key;

    /// <summary>What is wanted here; null for nothing.</summary>
    public virtual Rule? Rule { get; set; }

    /// <summary>It has changed since the last batch.</summary>
    public bool IsUnsent { get; set; }
}
