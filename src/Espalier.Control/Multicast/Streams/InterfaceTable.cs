using Espalier.Control.Membership;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Multicast.Streams;

/// <summary>The outgoing interfaces of each subscription: one for each stream that it wants.</summary>
internal sealed class InterfaceTable(GroupTable groups)
{
    // Most groups have one sender, so a subscription's first interface needs no dictionary.
    private readonly IdTable<(OutgoingInterface? First, Dictionary<MulticastStream, OutgoingInterface>? Others)> rows =
        new();

    public OutgoingInterface? Find(MulticastStream stream, Subscription subscription)
    {
        var (first, others) = rows[subscription.Index];
        return first?.Stream == stream ? first : others?.GetValueOrDefault(stream);
    }

    public OutgoingInterface? Find(MulticastStream stream, Port port, VlanId vlan) =>
        groups.SubscriptionOf(port, vlan, stream.Group) is { } subscription ? Find(stream, subscription) : null;

    public OutgoingInterface Add(MulticastStream stream, Subscription subscription, StreamOutput output)
    {
        var entry = stream.GetOrAddEntry(subscription.Port.Switch);
        var added = new OutgoingInterface(entry, subscription, output);
        entry.InterfacePorts = entry.InterfacePorts.With(output.Code);
        ref var row = ref rows[subscription.Index];
        if (row.First is null)
        {
            row.First = added;
        }
        else
        {
            (row.Others ??= []).Add(stream, added);
        }

        return added;
    }

    public void Remove(OutgoingInterface oif)
    {
        ref var row = ref rows[oif.Subscription.Index];
        row.First = row.First == oif ? null : row.First;
        if (row.Others?.Remove(oif.Stream) == true && row.Others.Count == 0)
        {
            row.Others = null;
        }

        oif.Entry.InterfacePorts = oif.Entry.InterfacePorts.Without(oif.Output.Code);
        oif.Entry.RemoveIfUnused();
    }
}
