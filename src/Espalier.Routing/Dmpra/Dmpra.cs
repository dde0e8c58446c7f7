using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// The distributed multipath parallel routing algorithm. A call for which no one path has room is carried over
/// several, which may part and join again.
/// </summary>
public sealed record Dmpra : UnicastAlgorithm
{
    /// <inheritdoc/>
    public override string Name => "dmpra";

    /// <inheritdoc/>
    public override IReadOnlyList<string> MessageTypes => SetupAgent.SetupMessageTypes;

    /// <summary>The metric by which a successor must be nearer the destination.</summary>
    public Metric Route { get; init; } = Metric.Cost;

    /// <summary>How often one path may go to a neighbour that is no successor. The paper allows none.</summary>
    public int Detours { get; init; }

    /// <summary>How many tracebacks one search may try to route around.</summary>
    public int Backtracks { get; init; } = 1000;

    /// <summary>How long a switch keeps a temporary record without an answer.</summary>
    public TimeSpan Lifetime { get; init; } = TimeSpan.FromSeconds(30);

    /// <inheritdoc/>
    public override string WiderSearch => $"{Name} with more 'detours'";

    /// <inheritdoc/>
    public override CallAgent CreateAgent(Node node) => new DmpraAgent(node, this);
}
