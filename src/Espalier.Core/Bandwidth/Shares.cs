using System.Numerics;

namespace Espalier.Core;

/// <summary>A set of the sixteen equal parts into which a call is cut. Each part keeps to one path.</summary>
public readonly record struct Shares(ushort Bits)
{
    /// <summary>How many parts a call has.</summary>
    public const int Whole = 16;

    public static Shares All => new(ushort.MaxValue);

    public int Count => BitOperations.PopCount(Bits);

    public bool IsEmpty => Bits == 0;

    /// <summary>The parts, by their numbers from 0 to 15.</summary>
    public IEnumerable<int> Numbers => Enumerable.Range(0, Whole).Where(Contains);

    public static Shares operator |(Shares a, Shares b) => new((ushort)(a.Bits | b.Bits));

    public static Shares operator &(Shares a, Shares b) => new((ushort)(a.Bits & b.Bits));

    public static Shares operator -(Shares a, Shares b) => new((ushort)(a.Bits & ~b.Bits));

    public bool Contains(int number) => ((Bits >> number) & 1) == 1;

    public bool Overlaps(Shares other) => (Bits & other.Bits) != 0;

    /// <summary>The parts with the lowest numbers.</summary>
    public Shares Take(int count)
    {
        int rest = Bits;
        for (; count > 0; count--)
        {
            rest &= rest - 1;
        }

        return this - new Shares((ushort)rest);
    }

    public override string ToString() => $"{Count}/{Whole}";
}
