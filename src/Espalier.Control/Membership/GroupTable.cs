using Espalier.Control.Lineup;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>The groups in use, and which ports subscribe to each.</summary>
internal sealed class GroupTable(ChannelTable channels)
{
    private const int VlanBits = 12;

    private readonly Dictionary<GroupKey, Group> byKey = [];
    private readonly SortedDictionary<ushort, int> groupsByVlan = [];
    private readonly IdPool groupIds = new();
    private readonly IdPool subscriptionIds = new();

    /// <summary>By id.</summary>
    private readonly IdTable<Subscription?> subscriptions = new();

    /// <summary>By port: for each group and VLAN, the id of that subscription.</summary>
    private readonly IdTable<IdMap> byPort = new();

    public IReadOnlyCollection<Group> All => byKey.Values;

    public Group? Find(GroupKey key) => byKey.TryGetValue(key, out var group) ? group : null;

    public int CountAt(Port port) => byPort[port.Index].Count;

    /// <summary>The groups that have an address, in the order of their VLANs.</summary>
    public IEnumerable<Group> WithAddress(IpAddress address) =>
        groupsByVlan.Keys.Select(vlan => Find(new GroupKey(address, new VlanId(vlan)))).OfType<Group>();

    public Subscription? SubscriptionOf(Port port, VlanId vlan, Group group) =>
        byPort[port.Index].Find(KeyOf(group, vlan)) is { } id ? subscriptions[id] : null;

    public Subscription? SubscriptionOf(Segment segment, GroupKey key) =>
        Find(key) is { } group ? SubscriptionOf(segment.Port, segment.Lan.Vlan, group) : null;

    public IEnumerable<Subscription> SubscriptionsOf(Port port) =>
        byPort[port.Index].Entries.Select(each => subscriptions[each.Value]!);

    public IEnumerable<Subscription> SubscriptionsOf(Segment segment) =>
        SubscriptionsOf(segment.Port).Where(subscription => subscription.Segment == segment);

    /// <summary>Adds a subscription, with no records yet, for a segment that has none to the group.</summary>
    public Subscription Subscribe(Segment segment, GroupKey key)
    {
        var (group, id) = (GetOrAdd(key), subscriptionIds.Take());
        byPort[segment.Port.Index].Set(KeyOf(group, segment.Lan.Vlan), id);
        var subscription = subscriptions[id] = new Subscription(id, segment, group);
        group.Add(subscription);
        segment.Port.Occupants++;
        return subscription;
    }

    /// <summary>Forgets a subscription. Its id is free again, so no layer may keep state for it.</summary>
    public void Remove(Subscription subscription)
    {
        var group = subscription.Group;
        group.Remove(subscription);
        subscription.Port.Occupants--;
        subscriptions[subscription.Index] = null;
        byPort[subscription.Port.Index].Remove(KeyOf(group, subscription.Segment.Lan.Vlan));
        subscriptionIds.Return(subscription.Index);
        RemoveIfUnused(group);
    }

    public void OnLineUpChanged()
    {
        foreach (var group in All)
        {
            group.Channels = channels.Find(group.Key, group.Channels);
        }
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
            group = byKey[key] = new Group(groupIds.Take(), key) { Channels = channels.Find(key) };
            groupsByVlan[key.Vlan.Value] = groupsByVlan.GetValueOrDefault(key.Vlan.Value) + 1;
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
