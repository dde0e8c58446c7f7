namespace Espalier.OpenFlow;

/// <summary>A group of type ALL, or else fast-failover. Groups are equal when their buckets are, in order.</summary>
public readonly record struct GroupEntry(uint Id, ImmutableArray<Bucket> Buckets)
{
    /// <summary>In a deletion, every group.</summary>
    public const uint All = 0xFFFF_FFFC;

    /// <summary>The most buckets with no change of tag that fit in one message, inside a bundle or not.</summary>
    public const int MaxPorts = 2046;

    public ImmutableArray<Bucket> Buckets
    {
        get => field.IsDefault ? [] : field;
        init;
    } = Buckets;

    /// <summary>Only the first bucket whose watched port is live is taken.</summary>
    public bool IsFastFailover { get; init; }

    /// <summary>The switch's group is of another type, or its buckets do something else.</summary>
    public bool IsForeign { get; init; }

    public IEnumerable<uint> Ports => Buckets.Select(bucket => bucket.Port);

    public bool Equals(GroupEntry other) =>
        (Id, IsForeign, IsFastFailover) == (other.Id, other.IsForeign, other.IsFastFailover)
        && Buckets.AsSpan().SequenceEqual(other.Buckets.AsSpan());

    public override int GetHashCode() => HashCode.Combine(Id, Buckets.Length);

    /// <summary>The group as <c>ovs-ofctl</c> reads it.</summary>
    public override string ToString() => FlowText.Join(
    [
        $"group_id={Id}",
        IsForeign ? "..." : IsFastFailover ? "type=ff" : "type=all",
        .. Buckets.Select(bucket => $"{bucket}"),
    ]);
}
