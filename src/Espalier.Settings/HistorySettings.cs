namespace Espalier.Settings;

/// <summary>What the controller remembers of the past.</summary>
public sealed record HistorySettings
{
    /// <summary>How long an event is kept. Zero keeps none.</summary>
    public TimeSpan Keep { get; init; } = TimeSpan.FromDays(7);
}
