using System.Numerics;
using System.Runtime.InteropServices;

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
        var ports = new uint[BitOperations.PopCount(low) + (high?.Length ?? 0)];
        var count = 0;
        for (var rest = low; rest != 0; rest &= rest - 1)
        {
            ports[count++] = (uint)BitOperations.TrailingZeroCount(rest);
        }

        high?.CopyTo(ports, count);
        return ImmutableCollectionsMarshal.AsImmutableArray(ports);
    }

    public bool Equals(PortSet other) => low == other.low && high.AsSpan().SequenceEqual(other.high);

    public override int GetHashCode() => HashCode.Combine(low, high?.Length);
}
