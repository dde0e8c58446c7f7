using System.Runtime.InteropServices;
using Espalier.Control.Primitives;
using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>
/// A model switch's groups. Buckets in rising order are kept as a value, since a storm changes a group for every join.
/// </summary>
public sealed class GroupTable
{
    private readonly Dictionary<uint, Group> groups = [];

    public int Count => groups.Count;

    public IEnumerable<uint> Keys => groups.Keys;

    public IEnumerable<GroupEntry> Values => groups.Keys.Select(id => this[id]);

    public GroupEntry this[uint id] =>
        groups[id] is var group && group.Irregular is [var entry] ? entry : new GroupEntry(id, group.Ports.InOrder());

    public bool ContainsKey(uint id) => groups.ContainsKey(id);

    public void Put(in GroupEntry entry)
    {
        ref var group = ref CollectionsMarshal.GetValueRefOrAddDefault(groups, entry.Id, out _);
        group.Ports = PortSet.Of(entry.Ports.AsSpan());
        var isPlain = entry == new GroupEntry(entry.Id, entry.Ports) && IsAscending(entry.Ports.AsSpan());
        group.Irregular = isPlain ? null : [entry];
    }

    /// <summary>Takes a group out, and says whether any flow entry uses it.</summary>
    public bool RemoveUsed(uint id) => groups.Remove(id, out var group) && group.Users > 0;

    /// <summary>Counts the flow entries that use a group, if it is still there.</summary>
    public void CountUsers(uint? id, int change)
    {
        if (id is { } key && groups.ContainsKey(key))
        {
            CollectionsMarshal.GetValueRefOrNullRef(groups, key).Users += change;
        }
    }

    private static bool IsAscending(ReadOnlySpan<uint> ports)
    {
        for (var index = 1; index < ports.Length; index++)
        {
            if (ports[index] <= ports[index - 1])
            {
                return false;
            }
        }

        return true;
    }

    /// <param name="Irregular">The entry as it came, if the set of its ports does not describe it fully.</param>
    private record struct Group(PortSet Ports, GroupEntry[]? Irregular, int Users);
}
