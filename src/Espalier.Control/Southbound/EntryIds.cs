using Espalier.Control.Primitives;

namespace Espalier.Control.Southbound;

/// <summary>The meters of ports and switches. The first three are in the order of a port's ids.</summary>
internal enum MeterRole
{
    Egress,
    HostControl,
    HostArp,
    UnclassifiedPorts,
    TierFlood,
    TierArp,
}

/// <summary>
/// The ids of the groups and meters of ports and switches. They are below those of <see cref="MeterIds"/>.
/// </summary>
internal static class EntryIds
{
    public const uint PortSlots = 0x3000;

    private const uint FirstTierMeter = 0xF100;
    private const uint FirstShadowGroup = 0x5000_0000;
    private const uint FirstFailoverGroup = 0x6000_0000;

    public static uint EgressMeter(uint slot) => (3 * slot) + 1;

    public static uint ControlMeter(uint slot) => (3 * slot) + 2;

    public static uint ArpMeter(uint slot) => (3 * slot) + 3;

    public static uint FloodGroup(int tier) => (uint)tier + 1;

    /// <summary>
    /// The copy of a flood group that adds the ports of one VLAN. It is above <see cref="MeterIds.Last"/>.
    /// </summary>
    public static uint FloodGroupOn(uint group, VlanId vlan) => group + ((vlan.Value + 1u) << 18);

    public static bool IsFloodGroup(uint id) => id is < MeterIds.First or (> MeterIds.Last and < FirstShadowGroup);

    /// <summary>A stream's group for its new tree, while it moves off a detour.</summary>
    public static uint ShadowGroup(uint stream) => FirstShadowGroup + stream;

    public static uint FailoverGroup(uint bypass, bool turnsBack) =>
        FirstFailoverGroup + (2 * bypass) + (turnsBack ? 1u : 0);

    /// <summary>The copy of a flood group that leaves out one of the switch's bonds.</summary>
    public static uint FloodGroupWithout(uint group, int bond) => group + (64 * ((uint)bond + 1));

    public static uint TierFloodMeter(int tier) => FirstTierMeter + (2 * (uint)tier);

    public static uint TierArpMeter(int tier) => TierFloodMeter(tier) + 1;

    /// <summary>
    /// What a meter with an id below <see cref="MeterIds.First"/> is for, and its port's slot if it has one.
    /// </summary>
    public static (MeterRole Role, uint? Slot) RoleOfMeter(uint id) => id switch
    {
        <= 3 * PortSlots => ((MeterRole)((id - 1) % 3), (id - 1) / 3),
        < FirstTierMeter => (MeterRole.UnclassifiedPorts, null),
        _ => (id % 2 == 0 ? MeterRole.TierFlood : MeterRole.TierArp, null),
    };
}
