namespace Espalier.Control.Southbound;

/// <summary>
/// The place of one rule on one switch. An owner that changes its rule often keeps the slot, which saves a look-up.
/// Only the switch's <see cref="TableWriter"/> changes it.
/// </summary>
internal class RuleSlot(RuleKey key)
{
    public RuleKey Key => key;

    /// <summary>What the switch is to hold here, whether or not it has been sent yet.</summary>
    public BoundRule Desired { get; set; }

    /// <summary>The number that <see cref="UnsentChanges"/> gave its latest change.</summary>
    public long LastChange { get; set; }
}
