using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// A baseline, reconstructed after Manimaran, Rahul and Murthy: the least-cost route is cut into segments, and over
/// each a probe by shortest path races a probe by lightest load. The call takes one path.
/// </summary>
public sealed record ParallelProbing : UnicastAlgorithm
{
    /// <inheritdoc/>
    public override string Name => "parallel-probing";

    /// <inheritdoc/>
    public override IReadOnlyList<string> MessageTypes => SetupAgent.SetupMessageTypes;

    /// <summary>The links of the least-cost route between intermediate destinations.</summary>
    [System.ComponentModel.DataAnnotations.Range(1, int.MaxValue)]
    public int Segment { get; init; } = 3;

    /// <summary>The most neighbours that a probe tries at one switch.</summary>
    public int Neighbours { get; init; } = 2;

    /// <summary>How long a switch keeps a temporary record without an answer.</summary>
    public TimeSpan Lifetime { get; init; } = TimeSpan.FromSeconds(30);

    /// <inheritdoc/>
    public override CallAgent CreateAgent(Node node) => new ProbingAgent(node, this);
}
