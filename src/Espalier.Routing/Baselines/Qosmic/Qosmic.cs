using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// A baseline, reconstructed after Faloutsos, Banerjea and Pankaj: the member looks for the tree nearby, and failing
/// that has the source order bids from the tree.
/// </summary>
public sealed record Qosmic : MulticastAlgorithm
{
    /// <inheritdoc/>
    public override string Name => "qosmic";

    /// <inheritdoc/>
    public override IReadOnlyList<string> MessageTypes =>
        ["manager_join", "bid_order", .. BiddingAgent.BiddingMessageTypes];

    /// <summary>The metric that unicast routes minimise.</summary>
    public Metric Route { get; init; } = Metric.Hops;

    /// <summary>How many links the local search crosses.</summary>
    public int Radius { get; init; } = 2;

    /// <summary>How long a timer allows for each link that a message crosses.</summary>
    public TimeSpan HopWait { get; init; } = TimeSpan.FromMilliseconds(50);

    /// <inheritdoc/>
    public override MulticastAgent CreateAgent(Node node) => new QosmicAgent(node, this);
}
