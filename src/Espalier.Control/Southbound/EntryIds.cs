namespace Espalier.Control.Southbound;

/// <summary>Hands out the ids of groups and meters. Those below <see cref="First"/> belong to ports.</summary>
internal sealed class EntryIds
{
    public const uint FloodGroup = 1;
    public const uint PortSlots = 0x5000;
    public const uint First = 0x10000;

    /// <summary>Open vSwitch's kernel datapath allows meter ids up to 200,000.</summary>
    private const uint Count = 0x20000;

    private readonly HashSet<uint> taken = [];
    private uint next;

    public static uint EgressMeter(uint slot) => (3 * slot) + 1;

    public static uint ControlMeter(uint slot) => (3 * slot) + 2;

    public static uint FloodMeter(uint slot) => (3 * slot) + 3;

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
