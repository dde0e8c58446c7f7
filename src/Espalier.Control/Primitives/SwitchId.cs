namespace Espalier.Control.Primitives;

/// <summary>A switch's datapath id.</summary>
public readonly record struct SwitchId(ulong Value)
{
    public override string ToString() => Value.ToString("x16");
}

/// <summary>A port's OpenFlow number on its switch.</summary>
public readonly record struct PortId(uint Value)
{
    public override string ToString() => Value == OpenFlow.PortNumber.Local ? "LOCAL" : Value.ToString();
}

/// <summary>An 802.1Q VLAN id. The default value means that there is no tag.</summary>
internal readonly record struct VlanId(ushort Value)
{
    /// <summary>Words to put after a name: nothing, or such as " on VLAN 10".</summary>
    public string Suffix => Value == 0 ? "" : $" on VLAN {Value}";
}
