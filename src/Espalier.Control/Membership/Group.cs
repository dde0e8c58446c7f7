using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>Names a multicast group. The same address on two VLANs is two groups.</summary>
internal readonly record struct GroupKey(IpAddress Address, VlanId Vlan = default)
{
    public Lan Lan => new(Vlan, !Address.IsV4);

    public override string ToString() => $"{Address}{Vlan.Suffix}";
}

/// <summary>A multicast group that has subscribers, or that a higher layer is using.</summary>
/// <param name="index">Its dense id, which another group may get once this one is removed.</param>
/// <param name="subscriptions">Every group's, by id.</param>
internal sealed class Group(int index, GroupKey key, IdTable<Subscription?> subscriptions)
{
    // A list would put another wait for memory into every join.
    private int[] ids = [];

    public int Index => index;

    public GroupKey Key => key;

    public IpAddress Address => key.Address;

    public int SubscriptionCount { get; private set; }

    /// <summary>In no order. Only <see cref="GroupTable"/> changes them.</summary>
    public IEnumerable<Subscription> Subscriptions
    {
        get
        {
            for (var place = 0; place < SubscriptionCount; place++)
            {
                yield return subscriptions[ids[place]]!;
            }
        }
    }

    /// <summary>The calls of <see cref="GroupTable.Retain"/> that have not been released.</summary>
    public int Retentions { get; set; }

    public void PrefetchSubscriptions() => Prefetch.Start(ids);

    /// <summary>Takes in a subscription's id, and gives its place.</summary>
    public int Add(int id)
    {
        if (SubscriptionCount == ids.Length)
        {
            Array.Resize(ref ids, Math.Max(2 * ids.Length, 4));
        }

        ids[SubscriptionCount] = id;
        return SubscriptionCount++;
    }

    /// <summary>Moves the last subscription to a place that is given up, and gives its id.</summary>
    public int RemoveAt(int place) => ids[place] = ids[--SubscriptionCount];
}
