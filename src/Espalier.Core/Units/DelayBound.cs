namespace Espalier.Core;

/// <summary>The most delay that a member accepts from the source. The default value accepts any.</summary>
public readonly record struct DelayBound(TimeSpan? Limit)
{
    public static DelayBound None => default;

    public bool Allows(TimeSpan delay) => Limit is not { } limit || delay <= limit;

    public override string ToString() => Limit?.InWords() ?? "none";
}
