namespace Espalier.Core;

/// <summary>A way round one direction of a link (a bypass tunnel, in the words of RFC 4090).</summary>
/// <param name="Path">From the switch where the link begins to the one where it ends.</param>
internal sealed record Detour(LinkId Link, ImmutableArray<LinkId> Path)
{
    /// <summary>How much later a packet arrives by the detour than by the link.</summary>
    public TimeSpan AddedDelay(Topology topology) => topology.DelayOf(Path) - topology[Link].Delay;

    public bool Equals(Detour? other) => Link == other?.Link && Path.AsSpan().SequenceEqual(other.Path.AsSpan());

    public override int GetHashCode() => HashCode.Combine(Link, Path.Length);
}

/// <summary>How many of the receivers behind a link a detour reaches within their bound.</summary>
internal enum Coverage
{
    None,
    Some,
    All,
}
