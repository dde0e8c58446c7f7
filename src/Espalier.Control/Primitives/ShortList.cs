using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Espalier.Control.Primitives;

/// <summary>A list of mostly three items or fewer. Keeping those in place saves two waits for memory.</summary>
/// <remarks>The default value is empty. It changes in place, so keep it in a field and do not copy it.</remarks>
internal struct ShortList<T>
{
    private const int MostInPlace = 3;

    private InlineArray3<T> few;
    private List<T>? many;
    private int count;

    [UnscopedRef]
    public readonly ReadOnlySpan<T> Items => count > MostInPlace ? CollectionsMarshal.AsSpan(many) : few[..count];

    public void Add(T item)
    {
        if (count < MostInPlace)
        {
            few[count++] = item;
            return;
        }

        if (count++ == MostInPlace)
        {
            (many ??= []).AddRange(few);
        }

        many!.Add(item);
    }

    public void Clear()
    {
        if (count > MostInPlace)
        {
            many!.Clear();
        }

        (few, count) = (default, 0);
    }
}
