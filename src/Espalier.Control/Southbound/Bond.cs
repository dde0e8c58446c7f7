namespace Espalier.Control.Southbound;

/// <summary>Ports of one switch that act as one (IEEE 802.1AX).</summary>
/// <param name="Members">Their numbers. The first stands for them all in rules.</param>
/// <param name="Active">The member that packets leave by. They may come in by any.</param>
internal sealed record Bond(ImmutableArray<uint> Members, uint Active)
{
    public uint Port => Members[0];

    public bool Equals(Bond? other) => Active == other?.Active && Members.SequenceEqual(other.Members);

    public override int GetHashCode() => HashCode.Combine(Port, Active);
}
