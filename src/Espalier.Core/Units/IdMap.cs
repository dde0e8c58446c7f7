using System.Diagnostics.CodeAnalysis;

namespace Espalier.Core;

/// <summary>
/// A map from ids of 40 bits to numbers of 24, in one array with linear probing. There is an entry in such a map for
/// each viewer. A dictionary would take twice the memory, and wait for memory three times in a look-up and not once.
/// </summary>
/// <remarks>The default value is empty. It changes in place, so keep it in a field and do not copy it.</remarks>
internal struct IdMap
{
    private const int ValueBits = 24;
    private const ulong ValueMask = (1UL << ValueBits) - 1;
    private const long LargestId = (1L << (64 - ValueBits)) - 2;

    // A slot holds one more than its id, and then the value. Zero is a free slot, and some are always free.
    private ulong[]? slots;

    /// <summary>The logarithm of the number of slots. A look-up then need not wait for the array's length.</summary>
    private int bits;

    public int Count { readonly get; private set; }

    /// <summary>The same changes always give the same order. Do not change the map meanwhile.</summary>
    public readonly IEnumerable<(long Id, int Value)> Entries =>
        (slots ?? []).Where(slot => slot != 0).Select(slot => (IdIn(slot), (int)(slot & ValueMask)));

    /// <summary>The id's value; null if it has none.</summary>
    public readonly int? Find(long id) =>
        slots is not null && slots[IndexOf(id)] is not 0 and var slot ? (int)(slot & ValueMask) : null;

    public void Set(long id, int value)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan((ulong)id, (ulong)LargestId, nameof(id));
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)value, (uint)ValueMask, nameof(value));
        if (slots is null || Count >= slots.Length - (slots.Length / 4))
        {
            Grow();
        }

        ref var slot = ref slots[IndexOf(id)];
        Count += slot == 0 ? 1 : 0;
        slot = ((ulong)(id + 1) << ValueBits) | (uint)value;
    }

    public void Remove(long id)
    {
        if (slots is null || (IndexOf(id) is var gap && slots[gap] == 0))
        {
            return;
        }

        // A later entry moves back into the gap if a search for it would pass there (Knuth's Algorithm 6.4R).
        var mask = slots.Length - 1;
        for (var next = (gap + 1) & mask; slots[next] != 0; next = (next + 1) & mask)
        {
            if (((next - HomeOf(IdIn(slots[next]))) & mask) >= ((next - gap) & mask))
            {
                (slots[gap], gap) = (slots[next], next);
            }
        }

        slots[gap] = 0;
        Count--;
    }

    /// <summary>Gives the first id from a slot on, and moves past it. It allocates nothing.</summary>
    internal readonly bool TryNext(ref int slot, out long id)
    {
        var skipped = slots.AsSpan(slot).IndexOfAnyExcept(0UL);
        slot += skipped + 1;
        id = skipped < 0 ? 0 : IdIn(slots![slot - 1]);
        return skipped >= 0;
    }

    private static long IdIn(ulong slot) => (long)(slot >> ValueBits) - 1;

    /// <summary>Multiplying by 2⁶⁴ over the golden ratio spreads ids that follow one another.</summary>
    private readonly int HomeOf(long id) => (int)(((ulong)id * 0x9E37_79B9_7F4A_7C15) >> (64 - bits));

    /// <summary>The id's slot, or the free one that it would take.</summary>
    private readonly int IndexOf(long id)
    {
        var index = HomeOf(id);
        while (slots![index] != 0 && IdIn(slots[index]) != id)
        {
            index = (index + 1) & (slots.Length - 1);
        }

        return index;
    }

    [MemberNotNull(nameof(slots))]
    private void Grow()
    {
        var before = slots;
        bits = Math.Max(bits + 1, 3);
        slots = new ulong[1 << bits];
        foreach (var slot in before.AsSpan())
        {
            if (slot != 0)
            {
                slots[IndexOf(IdIn(slot))] = slot;
            }
        }
    }
}
