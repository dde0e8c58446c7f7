namespace Espalier.OpenFlow;

/// <summary>What can be done to a frame's outer 802.1Q tag.</summary>
public enum VlanOperation : byte
{
    None,

    /// <summary>Adds a tag with the id.</summary>
    Push,

    /// <summary>Gives the tag that is there the id, and keeps its priority.</summary>
    Set,
    Pop,
}

/// <summary>A change to a frame's outer tag. The default value changes nothing.</summary>
public readonly record struct VlanAction(VlanOperation Operation, ushort Id = 0)
{
    /// <summary>The change from one tag to another, where 0 stands for none.</summary>
    public static VlanAction Between(ushort from, ushort to) => from == to ? default
        : to == 0 ? new VlanAction(VlanOperation.Pop)
        : new VlanAction(from == 0 ? VlanOperation.Push : VlanOperation.Set, to);

    /// <summary>The actions as <c>ovs-ofctl</c> reads them.</summary>
    public override string ToString() => Operation switch
    {
        VlanOperation.Push => $"push_vlan:0x8100,{this with { Operation = VlanOperation.Set }}",
        VlanOperation.Set => $"set_field:{Match.VlanPresent | Id}->vlan_vid",
        VlanOperation.Pop => "pop_vlan",
        _ => "",
    };
}
