using System.Numerics;

namespace Espalier.Core;

/// <summary>
/// Hands out dense ids, always the lowest that is free. Rows that are taken one after another so lie side by side in
/// memory, in whatever order they were given back.
/// </summary>
internal sealed class IdPool
{
    private const int WordBits = 64;

    /// <summary>A bit for each id that has been given back.</summary>
    private ulong[] returned = [];
    private int returnedCount;

    /// <summary>No word before this one has a bit set.</summary>
    private int firstWord;
    private int issued;

    public int Take()
    {
        if (returnedCount == 0)
        {
            return issued++;
        }

        firstWord += returned.AsSpan(firstWord).IndexOfAnyExcept(0UL);
        var bit = BitOperations.TrailingZeroCount(returned[firstWord]);
        returned[firstWord] &= ~(1UL << bit);
        returnedCount--;
        return (firstWord * WordBits) + bit;
    }

    /// <summary>Gives back an id that is in use.</summary>
    public void Return(int id)
    {
        var word = id / WordBits;
        if (word >= returned.Length)
        {
            Array.Resize(ref returned, 2 * (word + 1));
        }

        returned[word] |= 1UL << (id % WordBits);
        firstWord = returnedCount++ == 0 ? word : Math.Min(firstWord, word);
    }
}
