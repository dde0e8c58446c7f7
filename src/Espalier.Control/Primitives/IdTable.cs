using System.Runtime.CompilerServices;

namespace Espalier.Control.Primitives;

/// <summary>
/// One value for each dense id, which is the default until it is set. A layer keeps its state for ports, switches,
/// groups and subscriptions in these. It grows by pages, so a reference to a row stays valid.
/// </summary>
internal sealed class IdTable<T>
{
    private const int PageBits = 8;
    private const int PageSize = 1 << PageBits;

    private Page?[] pages = [];

    public ref T this[int id]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            var index = id >> PageBits;
            var page = (uint)index < (uint)pages.Length ? pages[index] : null;
            return ref (page ?? AddPage(index)).Rows[id & (PageSize - 1)];
        }
    }

    private Page AddPage(int index)
    {
        if (index >= pages.Length)
        {
            Array.Resize(ref pages, Math.Max(index + 1, 2 * pages.Length));
        }

        return pages[index] = new Page();
    }

    [InlineArray(PageSize)]
    private struct Rows
    {
        private T first;
    }

    /// <summary>An array's length and type would be checked, which is a second wait for memory.</summary>
    private sealed class Page
    {
        public Rows Rows;
    }
}
