namespace Espalier.Core;

internal enum NoticeKind
{
    /// <summary>The algorithm's answer has admitted a switch, or has been refused.</summary>
    Result,

    /// <summary>A switch has ceased to be a member.</summary>
    Leave,
}

/// <summary>News for a central algorithm, with a copy of the tree as it is afterwards.</summary>
/// <param name="cause">Why the switch was refused; null if it was not.</param>
internal sealed class Notice(CentralRouter asker, NoticeKind kind, Tree tree, NodeId member, PathFault? cause)
{
    public CentralRouter Asker => asker;

    public NoticeKind Kind => kind;

    public NodeId Member => member;

    public PathFault? Cause => cause;

    public TreeCopy Tree { get; } = TreeCopy.Of(tree);

    /// <summary>By <see cref="NodeId.Index"/>.</summary>
    public ImmutableArray<string> Names { get; } = [.. tree.Network.Topology.Nodes.Select(tree.Network.Survey.NameOf)];

    /// <summary>The switches from the source to the member, if that is on the tree.</summary>
    public ImmutableArray<NodeId> Path { get; } = tree.BranchAt(member) is null
        ? []
        : [tree.Feed.Source, .. tree.PathTo(member).Select(tree.Network.Topology.To)];
}
