using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>The groups in use, and which ports subscribe to each.</summary>
internal sealed class GroupTable
{
    private const int VlanBits = 12;

    private readonly Dictionary<GroupKey, Group> byKey = [];
    private readonly IdTable<Group> byIndex = new();
    private readonly SortedDictionary<ushort, int> groupsByVlan = [];
    private readonly IdPool groupIds = new();
    private readonly IdPool subscriptionIds = new();

    /// <summary>By port: for each group and VLAN, the place of that subscription in the group's list.</summary>
    private readonly IdTable<IdMap> places = new();

    public event Action<Group>? Added;

    public IReadOnlyCollection<Group> All => byKey.Values;

    public Group? Find(GroupKey key) => byKey.GetValueOrDefault(key);

    public int CountAt(Port port) => places[port.Index].Count;

    /// <summary>The groups that have an address, in the order of their VLANs.</summary>
    public IEnumerable<Group> WithAddress(IpAddress address) =>
        groupsByVlan.Keys.Select(vlan => Find(new GroupKey(address, new VlanId(vlan)))).OfType<Group>();

    public Subscription? SubscriptionOf(Port port, VlanId vlan, Group group) =>
        places[port.Index].Find(KeyOf(group, vlan)) is { } place ? group.Subscriptions[place] : null;

    public Subscription? SubscriptionOf(Segment segment, GroupKey key) =>
        Find(key) is { } group ? SubscriptionOf(segment.Port, segment.Lan.Vlan, group) : null;

    public IEnumerable<Subscription> SubscriptionsOf(Port port) =>
        places[port.Index].Entries.Select(each => byIndex[(int)(each.Id >> VlanBits)].Subscriptions[each.Value]);

    public IEnumerable<Subscription> SubscriptionsOf(Segment segment) =>
        SubscriptionsOf(segment.Port).Where(subscription => subscription.Segment == segment);

    /// <summary>Adds a subscription, with no records yet, for a segment that has none to the group.</summary>
    public Subscription Subscribe(Segment segment, GroupKey key)
    {
        var group = GetOrAdd(key);
        places[segment.Port.Index].Set(KeyOf(group, segment.Lan.Vlan), group.Subscriptions.Count);
        group.Subscriptions.Add(new Subscription(subscriptionIds.Take(), segment, group));
        return group.Subscriptions[^1];
    }

    /// <summary>Forgets a subscription. Its id is free again, so no layer may still keep state for it.</summary>
    public void Remove(Subscription subscription)
    {
        var (group, list) = (subscription.Group, subscription.Group.Subscriptions);
        var key = KeyOf(group, subscription.Segment.Lan.Vlan);
        var place = places[subscription.Port.Index].Find(key)!.Value;
        var moved = list[place] = list[^1];
        places[moved.Port.Index].Set(KeyOf(group, moved.Segment.Lan.Vlan), place);
        places[subscription.Port.Index].Remove(key);
        list.RemoveAt(list.Count - 1);
        subscriptionIds.Return(subscription.Index);
        RemoveIfUnused(group);
    }

    /// <summary>Gives the group, and keeps it until <see cref="Release"/> even if it has no subscriber.</summary>
    public Group Retain(GroupKey key)
    {
        var group = GetOrAdd(key);
        group.Retentions++;
        return group;
    }

    public void Release(Group group)
    {
        group.Retentions--;
        RemoveIfUnused(group);
    }

    private static long KeyOf(Group group, VlanId vlan) => ((long)group.Index << VlanBits) | vlan.Value;

    private Group GetOrAdd(GroupKey key)
    {
        if (!byKey.TryGetValue(key, out var group))
        {
            group = new Group(groupIds.Take(), key);
            byKey[key] = byIndex[group.Index] = group;
            groupsByVlan[key.Vlan.Value] = groupsByVlan.GetValueOrDefault(key.Vlan.Value) + 1;
            Added?.Invoke(group);
        }

        return group;
    }

    private void RemoveIfUnused(Group group)
    {
        if (group is { Retentions: 0, Subscriptions.Count: 0 })
        {
            byKey.Remove(group.Key);
            groupIds.Return(group.Index);
            if (--groupsByVlan[group.Key.Vlan.Value] == 0)
            {
                groupsByVlan.Remove(group.Key.Vlan.Value);
            }
        }
    }
}
