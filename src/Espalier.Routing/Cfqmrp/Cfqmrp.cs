using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// Constrained flooding, after Tan Minqiang and Lei Zhenming. It needs no routing tables: a request floods outwards
/// from the member, reserving as it goes, until it meets the tree. The defaults are the paper's.
/// </summary>
public sealed record Cfqmrp : MulticastAlgorithm
{
    /// <inheritdoc/>
    public override string Name => "cfqmrp";

    /// <inheritdoc/>
    public override IReadOnlyList<string> MessageTypes => ["request", "unack", .. TreeAgent.TreeMessageTypes];

    /// <summary>
    /// Drop flooded requests at random, with a probability that grows with the delay used (section 2.2).
    /// </summary>
    public bool DirectedSearch { get; init; } = true;

    /// <summary>Let a request wait for another member's that has more delay to spare (section 2.3).</summary>
    public bool PreMerging { get; init; } = true;

    /// <summary>Flood a second copy of a request if it has used much less delay (section 2.4).</summary>
    public bool RepeatedRequests { get; init; } = true;

    /// <summary>Change parent for a confirmation with much less delay (section 2.4).</summary>
    public bool Rerouting { get; init; } = true;

    /// <summary>The search is directed once a request has used more than this (Qmin).</summary>
    public TimeSpan DirectedFrom { get; init; } = TimeSpan.FromMilliseconds(40);

    /// <summary>The search is directed until a request is this near its bound (δ − Qmax).</summary>
    public TimeSpan DirectedMargin { get; init; } = TimeSpan.FromMilliseconds(20);

    /// <summary>The share of the bound by which two requests must differ to merge (Qd/δ).</summary>
    public double MergeGap { get; init; } = 0.2;

    /// <summary>The share of the bound that a first copy must have used for a second to count (γ).</summary>
    public double RepeatThreshold { get; init; } = 0.4;

    /// <summary>The share of the bound that a second copy must save (α).</summary>
    public double RepeatGain { get; init; } = 0.2;

    /// <summary>The share of the bound that a new parent must save (β).</summary>
    public double RerouteGain { get; init; } = 0.2;

    /// <summary>The most links that a request crosses.</summary>
    public int Ttl { get; init; } = 255;

    /// <summary>How long a switch keeps a request, and its soft reservation, without an answer.</summary>
    public TimeSpan Lifetime { get; init; } = TimeSpan.FromSeconds(5);

    /// <inheritdoc/>
    public override MulticastAgent CreateAgent(Node node) => new CfqmrpAgent(node, this);
}
