using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// A baseline, reconstructed after Chen, Nahrstedt and Shavitt: the join follows the unicast route, and branches out
/// one hop before the place where that fails.
/// </summary>
public sealed record Qmrp : MulticastAlgorithm
{
    /// <inheritdoc/>
    public override string Name => "qmrp";

    /// <inheritdoc/>
    public override IReadOnlyList<string> MessageTypes => SearchAgent.SearchMessageTypes;

    /// <summary>The metric that unicast routes minimise.</summary>
    public Metric Route { get; init; } = Metric.Hops;

    /// <summary>The most switches on one path from the member that may branch (m).</summary>
    public int BranchingLevel { get; init; } = 2;

    /// <summary>The most neighbours that a switch asks when it branches.</summary>
    public int BranchingDegree { get; init; } = 10;

    /// <inheritdoc/>
    public override MulticastAgent CreateAgent(Node node) => new QmrpAgent(node, this);
}
