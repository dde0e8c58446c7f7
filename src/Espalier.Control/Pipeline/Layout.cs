namespace Espalier.Control.Parts;

/// <summary>The flow tables, in the order that a packet meets them.</summary>
internal static class Table
{
    /// <summary>Forwards what is reserved, passes up what is for the controller, and sends the rest on.</summary>
    public const byte Classify = 0;
    public const byte Learn = 1;
    public const byte Forward = 2;
    public const byte Flood = 3;

    /// <summary>Holds unreserved traffic to what is left of its output port.</summary>
    public const byte Egress = 4;
}

/// <summary>The priorities of entries. Where there is an entry for all ports too, it is one lower.</summary>
internal static class Priority
{
    public const ushort Discovery = 1000;
    public const ushort Igmp = 900;
    public const ushort Stream = 800;

    /// <summary>Reservations take this and the four above it.</summary>
    public const ushort Reserved = 700;
    public const ushort LinkLocal = 500;
    public const ushort NewSender = 400;
    public const ushort Known = 100;
    public const ushort Broadcast = 50;
    public const ushort Unknown = 1;
}

/// <summary>Hands out the ids of groups and meters. Those below <see cref="First"/> belong to ports.</summary>
internal sealed class Ids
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
