using Espalier.Core;

namespace Espalier.Routing;

/// <summary>The one request of a search, which goes depth first.</summary>
internal sealed record DepthFirstRequest(Feed Feed, SearchState SearchState) : Request(Feed);

/// <summary>Asks a neighbour for a branch only if it is on the tree. It goes no further.</summary>
internal sealed record NeighbourQuery(Feed Feed) : Request(Feed)
{
    public override string Type => "glance";
}

/// <summary>
/// What a walk has learnt. It stands for fields of the request and its refusals: only the switch that holds the walk
/// uses it, so it is handed on and not copied.
/// </summary>
internal sealed class SearchState(int queries)
{
    /// <summary>Each switch that was asked, and the delay used on reaching it.</summary>
    public Dictionary<NodeId, TimeSpan> Visited { get; } = [];

    public int QueriesLeft { get; set; } = queries;

    /// <summary>The neighbours that a glance found of no use.</summary>
    public ImmutableStack<NodeId> Queried { get; set; } = [];

    /// <summary>Whether the bound ruled out a link that has room.</summary>
    public bool BoundExcludedLink { get; set; }

    /// <summary>Whether a faster way to a switch turned up after it had been asked.</summary>
    public bool FoundShortcut { get; set; }

    /// <summary>Whether the network changed under the walk.</summary>
    public bool WasInterrupted { get; set; }

    /// <summary>Whether a walk that has failed has shown that no path exists.</summary>
    public bool IsConclusive => !WasInterrupted && !(BoundExcludedLink && FoundShortcut);

    public override string ToString() => $"{Visited.Count} visited";
}
