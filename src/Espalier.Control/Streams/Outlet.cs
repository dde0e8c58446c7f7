using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>
/// One stream at one switch: its branch, its deliveries and its rule. A join is slowed by each object that it must
/// fetch from memory, so all that it needs of the switch is here.
/// </summary>
internal sealed class Outlet(Stream stream, NodeId node) : RuleSlot(stream.KeyAt(node))
{
    public Stream Stream { get; } = stream;

    public NodeId Node { get; } = node;

    /// <summary>Null off the tree. The pipeline keeps it current.</summary>
    public Branch? Branch { get; set; } = stream.Tree.BranchAt(node);

    /// <summary>The head of the list of deliveries, linked by <see cref="Delivery.Next"/>.</summary>
    public Delivery? First { get; set; }

    /// <summary>The ports that its served deliveries need a copy on.</summary>
    public PortSet Viewers { get; set; }

    /// <summary>The rule that the switch has been told to hold.</summary>
    public StreamRule? Installed => (StreamRule?)Rule;

    /// <summary>That rule may differ from what the tree calls for.</summary>
    public bool IsUnwritten { get; set; }

    public bool IsMember => Branch is { IsMember: true };

    /// <summary>Whether the switch is an RP that gets the stream from us, and not over a link.</summary>
    public bool IsUnwrapped => Branch is { Parent: null } && Node != Stream.Feed.Source;

    public bool IsIdle => First is null && Branch is null && Rule is null && !IsUnwritten;
}
