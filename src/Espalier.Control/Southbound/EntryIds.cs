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
/// Hands out the ids of groups and meters. Those below <see cref="First"/> belong to ports and switches.
/// </summary>
internal sealed class EntryIds
{
    public const uint PortSlots = 0x3000;
    public const uint First = 0x10000;
    public const uint Last = First + Count - 1;

    /// <summary>Open vSwitch's kernel datapath allows meter ids up to 200,000.</summary>
    private const uint Count = 0x20000;
    private const uint FirstTierMeter = 0xF100;
    private const uint FirstShadowGroup = 0x5000_0000;
    private const uint FirstFailoverGroup = 0x6000_0000;

    private readonly HashSet<uint> taken = [];
    private uint next;

    public static uint EgressMeter(uint slot) => (3 * slot) + 1;

    public static uint ControlMeter(uint slot) => (3 * slot) + 2;

    public static uint ArpMeter(uint slot) => (3 * slot) + 3;

    public static uint FloodGroup(int tier) => (uint)tier + 1;

    /// <summary>The copy of a flood group that adds the ports of one VLAN. It is above <see cref="Last"/>.</summary>
    public static uint FloodGroupOn(uint group, VlanId vlan) => group + ((vlan.Value + 1u) << 18);

    public static bool IsFloodGroup(uint id) => id is < First or (> Last and < FirstShadowGroup);

    /// <summary>A stream's group for its new tree, while it moves off a detour.</summary>
    public static uint ShadowGroup(uint stream) => FirstShadowGroup + stream;

    public static uint FailoverGroup(uint bypass, bool turnsBack) =>
        FirstFailoverGroup + (2 * bypass) + (turnsBack ? 1u : 0);

    /// <summary>The copy of a flood group that leaves out one of the switch's bonds.</summary>
    public static uint FloodGroupWithout(uint group, int bond) => group + (64 * ((uint)bond + 1));

    public static uint TierFloodMeter(int tier) => FirstTierMeter + (2 * (uint)tier);

    public static uint TierArpMeter(int tier) => TierFloodMeter(tier) + 1;

    /// <summary>What a meter with an id below <see cref="First"/> is for, and its port's slot if it has one.</summary>
    public static (MeterRole Role, uint? Slot) RoleOfMeter(uint id) => id switch
    {
        <= 3 * PortSlots => ((MeterRole)((id - 1) % 3), (id - 1) / 3),
        < FirstTierMeter => (MeterRole.UnclassifiedPorts, null),
        _ => (id % 2 == 0 ? MeterRole.TierFlood : MeterRole.TierArp, null),
    };

    /// <summary>Takes the preferred id if it is free, or the next in turn, so that none is soon reused.</summary>
    /// <returns>Null when all are taken.</returns>
    public uint? Take(uint? preferred = null)
    {
        if (preferred is >= First and < First + Count && taken.Add(preferred.Value))
        {
            return preferred;
        }

        while (taken.Count < Count)
        {
            var id = First + (next++ % Count);
            if (taken.Add(id))
            {
                return id;
            }
        }

        return null;
    }

    public void Return(uint id) => taken.Remove(id);
}
