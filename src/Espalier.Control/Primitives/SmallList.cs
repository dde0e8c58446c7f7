using System.Diagnostics.CodeAnalysis;

namespace Espalier.Control.Primitives;

/// <summary>A list that is stored inline, and needs no array while it has one item, as is usual.</summary>
internal struct SmallList<T>
{
    private T only;
    private T[]? several;
    private int count;

    [UnscopedRef]
    public readonly ReadOnlySpan<T> Items => count == 1 ? new ReadOnlySpan<T>(in only) : several.AsSpan(0, count);

    public void Add(T item)
    {
        if (count == 0)
        {
            only = item;
        }
        else if (count == 1)
        {
            (several, only) = ([only, item], default!);
        }
        else
        {
            Array.Resize(ref several, count < several!.Length ? several.Length : 2 * count);
            several[count] = item;
        }

        count++;
    }
}
