using Espalier.Core;

namespace Espalier.Routing;

/// <summary>A baseline: the join follows the unicast route towards the source, and there is no second try.</summary>
public sealed record Spr : MulticastAlgorithm
{
    /// <inheritdoc/>
    public override string Name => "spr";

    /// <inheritdoc/>
    public override IReadOnlyList<string> MessageTypes => SearchAgent.SearchMessageTypes;

    /// <summary>The metric that unicast routes minimise.</summary>
    public Metric Route { get; init; } = Metric.Hops;

    /// <inheritdoc/>
    public override MulticastAgent CreateAgent(Node node) => new SprAgent(node, this);
}
