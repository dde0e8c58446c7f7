using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// A baseline, reconstructed after Carlberg and Crowcroft's spanning joins: the member floods in expanding rings, and
/// the switches of the tree that it reaches bid for it.
/// </summary>
public sealed record Yam : MulticastAlgorithm
{
    /// <inheritdoc/>
    public override string Name => "yam";

    /// <inheritdoc/>
    public override IReadOnlyList<string> MessageTypes => BiddingAgent.BiddingMessageTypes;

    /// <summary>The metric that unicast routes minimise.</summary>
    public Metric Route { get; init; } = Metric.Hops;

    /// <summary>How long a ring's timer allows for each link that a message crosses.</summary>
    public TimeSpan HopWait { get; init; } = TimeSpan.FromMilliseconds(50);

    /// <inheritdoc/>
    public override MulticastAgent CreateAgent(Node node) => new YamAgent(node, this);
}
