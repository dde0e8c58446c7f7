namespace Espalier.OpenFlow;

/// <summary>
/// A group of type ALL in which each bucket has one output action, perhaps after a change of tag. Groups are equal when
/// their buckets are, in order.
/// </summary>
public readonly record struct GroupEntry(uint Id, ImmutableArray<uint> Ports)
{
    /// <summary>In a deletion, every group.</summary>
    public const uint All = 0xFFFF_FFFC;

    /// <summary>The most buckets with no change of tag that fit in one message, inside a bundle or not.</summary>
    public const int MaxPorts = 2046;

    public ImmutableArray<uint> Ports
    {
        get => field.IsDefault ? [] : field;
        init;
    } = Ports;

    /// <summary>The change of tag for each of the ports. Those beyond its end have none.</summary>
    public ImmutableArray<VlanAction> Vlans
    {
        get => field.IsDefault ? [] : field;
        init => field =
            value.IsDefault ? value : value[..(value.AsSpan().LastIndexOfAnyExcept(default(VlanAction)) + 1)];
    }

    /// <summary>The switch's group is of another type, or its buckets do something else.</summary>
    public bool IsForeign { get; init; }

    public VlanAction VlanAt(int bucket) => bucket < Vlans.Length ? Vlans[bucket] : default;

    public bool Equals(GroupEntry other) =>
        Id == other.Id && IsForeign == other.IsForeign && Ports.AsSpan().SequenceEqual(other.Ports.AsSpan())
        && Vlans.AsSpan().SequenceEqual(other.Vlans.AsSpan());

    public override int GetHashCode() => HashCode.Combine(Id, Ports.Length);

    /// <summary>The group as <c>ovs-ofctl</c> reads it.</summary>
    public override string ToString() => FlowText.Join(
        [
            $"group_id={Id}",
            IsForeign ? "..." : "type=all",
            .. Ports.Zip(
                Enumerable.Range(0, Ports.Length).Select(VlanAt),
                (port, vlan) => $"bucket=actions={FlowText.Join($"{vlan}", $"output:{PortNumber.Name(port)}")}"),
        ]);
}
