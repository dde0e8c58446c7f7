using Espalier.Control.Primitives;
using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>
/// What one thing needs on a switch, as a small value that stands for some flows, groups and meters. Equal values stand
/// for equal entries. <c>docs/flow-tables.md</c> shows them all.
/// </summary>
internal abstract record Rule : RuleTemplate
{
    public abstract void AddEntriesTo(Entries entries);

    public sealed override void AddEntriesTo(Entries entries, PortId inPort, PortSet outputs) => AddEntriesTo(entries);
}

/// <summary>
/// A rule with its ports left open. One object then serves many switches, and a change of ports allocates nothing.
/// </summary>
internal abstract record RuleTemplate
{
    /// <summary>The ids of the bypasses whose groups it sends packets to.</summary>
    public virtual IEnumerable<uint> BypassesUsed => [];

    public abstract void AddEntriesTo(Entries entries, PortId inPort, PortSet outputs);

    /// <summary>
    /// The group to modify, if that is the only entry which differs between two sets of outputs. It saves comparing
    /// all the entries.
    /// </summary>
    public virtual GroupEntry? GroupAfter(PortId inPort, PortSet before, PortSet after, PortArrays? arrays) => null;
}

/// <summary>A template with its ports on one switch. The default value stands for no entries.</summary>
internal readonly record struct BoundRule(RuleTemplate? Template, PortId InPort = default, PortSet Outputs = default)
{
    public bool IsNone => Template is null;

    /// <summary>The ports come first, since they mostly decide, and comparing templates takes a virtual call.</summary>
    public bool Equals(BoundRule other) =>
        Outputs == other.Outputs && InPort == other.InPort && Template == other.Template;

    public override int GetHashCode() => HashCode.Combine(Template, InPort, Outputs);

    /// <summary>The group to modify, if that is all that differs from an earlier rule.</summary>
    public GroupEntry? OnlyChangeFrom(in BoundRule before, PortArrays? arrays = null) =>
        InPort == before.InPort && Outputs != before.Outputs && Template == before.Template
            ? Template?.GroupAfter(InPort, before.Outputs, Outputs, arrays)
            : null;
}
