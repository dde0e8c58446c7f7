namespace Espalier.Settings;

/// <summary>The switches to which a channel's tree stands with no viewer.</summary>
/// <param name="Names">Empty for all.</param>
public sealed record PinnedSwitches(ImmutableArray<string> Names)
{
    /// <summary>Reads <c>all</c>, or names with commas between them. Null for <c>none</c>, or for nothing.</summary>
    public static PinnedSwitches? Parse(string text) =>
        text.Split([',', ';', ' '], StringSplitOptions.RemoveEmptyEntries) switch
        {
            [] => null,
            [var only] when only.Equals("none", StringComparison.OrdinalIgnoreCase) => null,
            [var only] when only.Equals("all", StringComparison.OrdinalIgnoreCase) => new([]),
            var names => new([.. names.Distinct()]),
        };

    public bool Covers(string name) => Names.IsEmpty || Names.Contains(name);

    public bool Equals(PinnedSwitches? other) => other is not null && Names.SequenceEqual(other.Names);

    public override int GetHashCode() => Names.Length;

    public override string ToString() => Names.IsEmpty ? "all" : string.Join(", ", Names);
}
