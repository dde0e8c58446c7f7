namespace Espalier.Core;

/// <summary>Gives objects dense ids, by which long-lived tables can name them without a reference.</summary>
/// <remarks>
/// At each collection the runtime searches every piece of old memory that has come to point at a new object. New
/// references that are scattered over many tables cost more than the join that made them. Here they lie side by side.
/// </remarks>
internal sealed class Registry<T>
    where T : class
{
    private readonly IdPool ids = new();
    private Cell[] cells = [];

    public T this[int id] => cells[id].Item!;

    public int Add(T item)
    {
        var id = ids.Take();
        if (id == cells.Length)
        {
            Array.Resize(ref cells, Math.Max(2 * id, 16));
        }

        cells[id].Item = item;
        return id;
    }

    /// <summary>The id may then be given to another object.</summary>
    public void Remove(int id)
    {
        cells[id].Item = null;
        ids.Return(id);
    }

    /// <summary>A store into an array of structs needs no check of the array's type.</summary>
    private record struct Cell(T? Item);
}
