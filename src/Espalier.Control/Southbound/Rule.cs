using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>
/// What one thing needs on a switch, as a small value that stands for some flows, groups and meters. Equal values stand
/// for equal entries. <c>docs/internals/flow-tables.md</c> shows them all.
/// </summary>
internal abstract record Rule
{
    /// <summary>The ids of the bypasses whose groups it sends packets to.</summary>
    public virtual IEnumerable<uint> BypassesUsed => [];

    public abstract void AddEntriesTo(Entries entries);

    /// <summary>The group to modify, if that is all that differs from an earlier rule. Most joins are so.</summary>
    public virtual GroupEntry? OnlyChangeFrom(Rule? before) => null;
}

/// <summary>A rule as it was last sent, and as it is desired now. Null is for no entries.</summary>
internal readonly record struct RuleChange(RuleKey Key, Rule? Sent, Rule? Desired);
