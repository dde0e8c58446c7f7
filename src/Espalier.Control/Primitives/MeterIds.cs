namespace Espalier.Control.Primitives;

/// <summary>Hands out the ids that streams and paths give their meters and groups.</summary>
internal sealed class MeterIds
{
    /// <summary>Those below belong to ports and switches.</summary>
    public const uint First = 0x10000;
    public const uint Last = First + Count - 1;

    /// <summary>Open vSwitch's kernel datapath allows meter ids up to 200,000.</summary>
    private const uint Count = 0x20000;

    private readonly HashSet<uint> taken = [];
    private uint next;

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
