using Espalier.Core;

namespace Espalier.Routing;

/// <summary>Asks the source where the main tree runs.</summary>
internal sealed record OpenRequest(Feed Feed) : Request(Feed)
{
    public override string Type => "open";
}

/// <summary>Names the switches of the main tree; none if the requesting member is to create it.</summary>
internal sealed record MainTreeReply(ImmutableArray<NodeId> Switches) : Nack
{
    public override string Type => "main_tree";
}

/// <summary>
/// Follows the least-cost path to the first of the main tree's switches that the member has yet to try.
/// </summary>
internal sealed record LeastCostRequest(Feed Feed, ImmutableQueue<NodeId> Targets) : Request(Feed);

/// <summary>Follows the least-delay path all the way to the source.</summary>
/// <param name="Path">The switches that it has visited, the latest on top.</param>
internal sealed record LeastDelayRequest(Feed Feed, ImmutableStack<NodeId> Path) : Request(Feed);

/// <summary>Tells the source, up the tree, that a switch now copies the feed to a new branch.</summary>
internal sealed record Fork(Feed Feed) : Message
{
    public override string Type => "fork";
}
