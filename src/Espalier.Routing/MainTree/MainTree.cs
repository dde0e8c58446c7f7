using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// Delay-limited trees of low cost, after Li Bo. The first member's least-delay path is the main tree, and each later
/// member takes the cheapest path to it that meets the bound. It admits a join whenever any path could.
/// </summary>
public sealed record MainTree : MulticastAlgorithm
{
    /// <inheritdoc/>
    public override string Name => "main-tree";

    /// <inheritdoc/>
    public override IReadOnlyList<string> MessageTypes =>
        ["open", "main_tree", "fork", "sweep", .. SearchAgent.SearchMessageTypes];

    /// <inheritdoc/>
    public override MulticastAgent CreateAgent(Node node) => new MainTreeAgent(node);
}
