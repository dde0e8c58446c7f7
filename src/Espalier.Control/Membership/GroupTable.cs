using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Membership;

/// <summary>The groups in use, and which ports subscribe to each.</summary>
internal sealed class GroupTable
{
    private readonly Dictionary<GroupKey, Group> byKey = [];
    private readonly IdTable<Group> byIndex = new();
    private readonly IdPool groupIds = new();
    private readonly IdPool subscriptionIds = new();

    /// <summary>By port: for each group's id, the place of the port's subscription in that group's list.</summary>
    private readonly IdTable<Dictionary<int, int>?> places = new();

    public event Action<Group>? Added;

    public IReadOnlyCollection<Group> All => byKey.Values;

    public Group? Find(GroupKey key) => byKey.GetValueOrDefault(key);

    public int CountAt(Port port) => places[port.Index]?.Count ?? 0;

    public Subscription? SubscriptionOf(Port port, Group group) =>
        places[port.Index] is { } groups && groups.TryGetValue(group.Index, out var place)
            ? group.Subscriptions[place]
            : null;

    public IEnumerable<Subscription> SubscriptionsOf(Port port) =>
        places[port.Index]?.Select(each => byIndex[each.Key].Subscriptions[each.Value]) ?? [];

    /// <summary>Adds a subscription, with no records yet, for a port that has none to the group.</summary>
    public Subscription Subscribe(Port port, GroupKey key)
    {
        var group = GetOrAdd(key);
        (places[port.Index] ??= []).Add(group.Index, group.Subscriptions.Count);
        group.Subscriptions.Add(new Subscription(subscriptionIds.Take(), port, group));
        return group.Subscriptions[^1];
    }

    /// <summary>Forgets a subscription. Its id is free again, so no layer may still keep state for it.</summary>
    public void Remove(Subscription subscription)
    {
        var (group, list) = (subscription.Group, subscription.Group.Subscriptions);
        var place = places[subscription.Port.Index]![group.Index];
        var moved = list[place] = list[^1];
        places[moved.Port.Index]![group.Index] = place;
        places[subscription.Port.Index]!.Remove(group.Index);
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

    private Group GetOrAdd(GroupKey key)
    {
        if (!byKey.TryGetValue(key, out var group))
        {
            group = new Group(groupIds.Take(), key);
            byKey[key] = byIndex[group.Index] = group;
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
        }
    }
}
