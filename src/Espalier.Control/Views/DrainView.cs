namespace Espalier.Control.Views;

/// <summary>What is on a link or switch that is to be emptied, in words.</summary>
/// <param name="Moving">What has another way.</param>
/// <param name="Staying">What has none with room, within its bound.</param>
public sealed record DrainView(ImmutableArray<string> Moving, ImmutableArray<string> Staying)
{
    /// <summary>No traffic is being moved, anywhere.</summary>
    public required bool IsAtRest { get; init; }
}
