namespace Espalier.OpenFlow;

/// <summary>
/// A group of type ALL in which each bucket has one output action. Groups are equal when their ports are, in order.
/// </summary>
public readonly record struct GroupEntry(uint Id, ImmutableArray<uint> Ports)
{
    /// <summary>In a deletion, every group.</summary>
    public const uint All = 0xFFFF_FFFC;

    /// <summary>The most buckets that fit in one message, inside a bundle or not.</summary>
    public const int MaxPorts = 2046;

    public ImmutableArray<uint> Ports
    {
        get => field.IsDefault ? [] : field;
        init;
    } = Ports;

    /// <summary>The switch's group is of another type, or its buckets do something else.</summary>
    public bool IsForeign { get; init; }

    public bool Equals(GroupEntry other) =>
        Id == other.Id && IsForeign == other.IsForeign && Ports.AsSpan().SequenceEqual(other.Ports.AsSpan());

    public override int GetHashCode() => HashCode.Combine(Id, Ports.Length);

    /// <summary>The group as <c>ovs-ofctl</c> reads it.</summary>
    public override string ToString() => FlowText.Join(
        [
            $"group_id={Id}",
            IsForeign ? "..." : "type=all",
            .. Ports.Select(port => $"bucket=actions=output:{PortNumber.Name(port)}"),
        ]);
}
