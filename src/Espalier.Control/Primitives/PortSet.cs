using System.Numerics;

namespace Espalier.Control.Primitives;

/// <summary>A set of port numbers, as a value. Most are below 64, and those are bits that need no array.</summary>
public readonly record struct PortSet
{
    private const int Bits = 64;

    private readonly ulong low;

    // In order, and null rather than empty.
    private readonly uint[]? high;

    private PortSet(ulong low, uint[]? high) => (this.low, this.high) = (low, high is [] ? null : high);

    public bool IsEmpty => low == 0 && high is null;

    public int Count => BitOperations.PopCount(low) + (high?.Length ?? 0);

    public static PortSet Of(ReadOnlySpan<uint> ports)
    {
        var low = 0UL;
        SortedSet<uint>? high = null;
        foreach (var port in ports)
        {
            if (port < Bits)
            {
                low |= 1UL << (int)port;
            }
            else
            {
                (high ??= []).Add(port);
            }
        }

        return new PortSet(low, high?.ToArray());
    }

    public bool Contains(uint port) =>
        port < Bits ? (low & (1UL << (int)port)) != 0 : high.AsSpan().BinarySearch(port) >= 0;

    public bool Covers(PortSet other) =>
        (other.low & ~low) == 0 && (other.high is null || Array.TrueForAll(other.high, Contains));

    public PortSet With(uint port) => port < Bits ? new PortSet(low | (1UL << (int)port), high)
        : ~high.AsSpan().BinarySearch(port) is >= 0 and var place
            ? new PortSet(low, [.. high.AsSpan(0, place), port, .. high.AsSpan(place)])
            : this;

    public PortSet Without(uint port) => port < Bits ? new PortSet(low & ~(1UL << (int)port), high)
        : high.AsSpan().BinarySearch(port) is >= 0 and var place
            ? new PortSet(low, [.. high.AsSpan(0, place), .. high.AsSpan(place + 1)])
            : this;

    public ImmutableArray<uint> InOrder()
    {
        var ports = ImmutableArray.CreateBuilder<uint>(Count);
        foreach (var port in this)
        {
            ports.Add(port);
        }

        return ports.MoveToImmutable();
    }

    /// <summary>Gives the ports in order, and allocates nothing.</summary>
    public Enumerator GetEnumerator() => new(low, high);

    public bool Equals(PortSet other) => low == other.low && high.AsSpan().SequenceEqual(other.high);

    public override int GetHashCode() => HashCode.Combine(low, high?.Length);

    public ref struct Enumerator(ulong low, ReadOnlySpan<uint> high)
    {
        private ReadOnlySpan<uint> rest = high;

        public uint Current { get; private set; }

        public bool MoveNext()
        {
            var hasNext = low != 0 || !rest.IsEmpty;
            Current = low != 0 ? (uint)BitOperations.TrailingZeroCount(low) : hasNext ? rest[0] : 0;
            rest = low == 0 && hasNext ? rest[1..] : rest;
            low &= low - 1;
            return hasNext;
        }
    }
}
