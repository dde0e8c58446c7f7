namespace Espalier.Control.Primitives;

/// <summary>
/// One value for each dense id, which is the default until it is set. A layer keeps its state for ports, switches,
/// groups and subscriptions in these. It grows by pages, so a reference to a row stays valid.
/// </summary>
internal sealed class IdTable<T>
{
    private const int PageBits = 8;
    private const int PageSize = 1 << PageBits;

    private Row[]?[] pages = [];

    public ref T this[int id]
    {
        get
        {
            var page = id >> PageBits;
            if (page >= pages.Length)
            {
                Array.Resize(ref pages, Math.Max(page + 1, 2 * pages.Length));
            }

            return ref (pages[page] ??= new Row[PageSize])[id & (PageSize - 1)].Value;
        }
    }

    /// <summary>A reference into an array of structs needs no check of the array's type.</summary>
    private struct Row
    {
        public T Value;
    }
}

/// <summary>Hands out dense ids for <see cref="IdTable{T}"/>, those that were returned first.</summary>
internal sealed class IdPool
{
    private readonly Stack<int> returned = [];
    private int count;

    public int Take() => returned.TryPop(out var id) ? id : count++;

    public void Return(int id) => returned.Push(id);
}
