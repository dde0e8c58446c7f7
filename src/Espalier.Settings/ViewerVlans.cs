namespace Espalier.Settings;

/// <summary>The VLANs that may watch a channel of another. The untagged network is 0.</summary>
/// <param name="Ids">Empty for all.</param>
public sealed record ViewerVlans(ImmutableArray<ushort> Ids)
{
    public static readonly ViewerVlans All = new([]);

    public bool Contains(ushort vlan) => Ids.IsEmpty || Ids.Contains(vlan);

    public bool Equals(ViewerVlans? other) => other is not null && Ids.SequenceEqual(other.Ids);

    public override int GetHashCode() => Ids.Length;

    public override string ToString() => Ids.IsEmpty ? "all" : string.Join(", ", Ids);
}
