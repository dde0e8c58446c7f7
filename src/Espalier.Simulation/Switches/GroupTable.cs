using System.Runtime.InteropServices;
using Espalier.Control.Primitives;
using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>
/// A model switch's groups. Buckets in rising order are kept as a value, since a storm changes a group for every join.
/// </summary>
public sealed class GroupTable
{
    private const int PageSize = 32;

    // Ids mostly follow one another. By pages, a look-up waits for memory once and not twice.
    private readonly Dictionary<uint, Group[]> pages = [];

    public int Count { get; private set; }

    public IEnumerable<uint> Keys => pages.Keys.Order()
        .SelectMany(page => Enumerable.Range(0, PageSize), (page, row) => (page * PageSize) + (uint)row)
        .Where(ContainsKey);

    public IEnumerable<GroupEntry> Values => Keys.Select(id => this[id]);

    public GroupEntry this[uint id] => RowOf(id) switch
    {
        { Exists: false } => throw new KeyNotFoundException($"There is no group {id}."),
        { Irregular: [var entry] } => entry,
        var group => new GroupEntry(id, [.. group.Ports.InOrder()]),
    };

    public bool ContainsKey(uint id) => pages.TryGetValue(id / PageSize, out var page) && page[id % PageSize].Exists;

    public void Put(in GroupEntry entry)
    {
        ref var group = ref RowOf(entry.Id);
        var (ports, previous, isPlain) = (default(PortSet), 0u, entry is { IsFastFailover: false, IsForeign: false });
        foreach (var bucket in entry.Buckets)
        {
            isPlain &= bucket == bucket.Port && bucket.Port > previous;
            (ports, previous) = (ports.With(bucket.Port), bucket.Port);
        }

        Count += group.Exists ? 0 : 1;
        group = new Group(Exists: true, group.Users, ports, isPlain ? null : [entry]);
    }

    /// <summary>Takes a group out, and says whether any flow entry uses it.</summary>
    public bool RemoveUsed(uint id)
    {
        var removed = RowOf(id);
        RowOf(id) = default;
        Count -= removed.Exists ? 1 : 0;
        return removed.Users > 0;
    }

    /// <summary>Counts the flow entries that use a group, if it is still there.</summary>
    public void CountUsers(uint? id, int change)
    {
        if (id is { } key && ContainsKey(key))
        {
            RowOf(key).Users += change;
        }
    }

    private ref Group RowOf(uint id)
    {
        ref var page = ref CollectionsMarshal.GetValueRefOrAddDefault(pages, id / PageSize, out _);
        return ref (page ??= new Group[PageSize])[id % PageSize];
    }

    /// <param name="Irregular">The entry as it came, if the set of its ports does not describe it fully.</param>
    private record struct Group(bool Exists, int Users, PortSet Ports, GroupEntry[]? Irregular);
}
