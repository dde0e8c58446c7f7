using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// A baseline, reconstructed after Sun and Langendörfer: a call follows the least-delay route until the least-cost
/// route from there meets its bound, and then follows that. A link without room refuses it.
/// </summary>
public sealed record Dra : UnicastAlgorithm
{
    /// <inheritdoc/>
    public override string Name => "dra";

    /// <inheritdoc/>
    public override IReadOnlyList<string> MessageTypes => SetupAgent.SetupMessageTypes;

    /// <summary>How long a switch keeps a temporary record without an answer.</summary>
    public TimeSpan Lifetime { get; init; } = TimeSpan.FromSeconds(30);

    /// <inheritdoc/>
    public override CallAgent CreateAgent(Node node) => new DraAgent(node, this);
}
