using Espalier.Control.Membership;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Multicast.Streams;

/// <summary>The outgoing interfaces of each subscription: one for each stream that it wants.</summary>
internal sealed class InterfaceTable(GroupTable groups)
{
    // Most groups have one sender, so a subscription's first interface needs no dictionary.
    private readonly IdTable<OutgoingInterface?> firsts = new();
    private readonly Dictionary<(MulticastStream Stream, int Subscription), OutgoingInterface> others = [];

    public OutgoingInterface? Find(MulticastStream stream, Subscription subscription) =>
        firsts[subscription.Index] is { } first && first.Stream == stream
            ? first
            : others.GetValueOrDefault((stream, subscription.Index));

    public OutgoingInterface? Find(MulticastStream stream, Port port, VlanId vlan) =>
        groups.SubscriptionOf(port, vlan, stream.Group) is { } subscription ? Find(stream, subscription) : null;

    public OutgoingInterface Add(MulticastStream stream, Subscription subscription, StreamOutput output)
    {
        var entry = stream.GetOrAddEntry(subscription.Port.Switch);
        var added = new OutgoingInterface(entry, subscription, output);
        entry.InterfacePorts = entry.InterfacePorts.With(output.Code);
        if ((firsts[subscription.Index] ??= added) != added)
        {
            others.Add((stream, subscription.Index), added);
        }

        return added;
    }

    public void Remove(OutgoingInterface oif)
    {
        ref var first = ref firsts[oif.Subscription.Index];
        first = first == oif ? null : first;
        others.Remove((oif.Stream, oif.Subscription.Index));

        oif.Entry.InterfacePorts = oif.Entry.InterfacePorts.Without(oif.Output.Code);
        oif.Entry.RemoveIfUnused();
    }
}
