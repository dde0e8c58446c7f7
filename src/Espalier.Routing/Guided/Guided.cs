using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// Espalier's own algorithm. One request searches depth first towards the source, by the cheapest links that can still
/// meet the bound, and backtracks where links are full. It admits a join whenever any path could.
/// </summary>
public sealed record Guided : MulticastAlgorithm
{
    /// <inheritdoc/>
    public override string Name => "guided";

    /// <inheritdoc/>
    public override IReadOnlyList<string> MessageTypes => ["glance", "sweep", .. SearchAgent.SearchMessageTypes];

    /// <summary>
    /// The most neighbour queries in one search. Each asks a switch off the path whether it is on the tree.
    /// </summary>
    public int Glances { get; init; } = 2;

    /// <summary>The cost added to a full link, in multiples of its own. The penalty starts at half full.</summary>
    public double LoadPenalty { get; init; } = 2;

    /// <inheritdoc/>
    public override MulticastAgent CreateAgent(Node node) => new GuidedAgent(node, this);
}
