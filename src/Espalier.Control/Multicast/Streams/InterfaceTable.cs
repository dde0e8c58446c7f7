using Espalier.Control.Membership;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Multicast.Streams;

/// <summary>The outgoing interfaces of each subscription: one for each stream that it wants.</summary>
internal sealed class InterfaceTable(GroupTable groups)
{
    // Most groups have one sender, so a subscription's first interface needs no dictionary. One that has ended stays,
    // to be used again.
    private readonly IdTable<OutgoingInterface?> firsts = new();
    private readonly Dictionary<(MulticastStream Stream, int Subscription), OutgoingInterface> others = [];

    public OutgoingInterface? Find(MulticastStream stream, Subscription subscription) =>
        firsts[subscription.Index] is { State: not InterfaceState.Ended } first && first.Stream == stream
            ? first
            : others.TryGetValue((stream, subscription.Index), out var other) ? other : null;

    public OutgoingInterface? Find(MulticastStream stream, Port port, VlanId vlan) =>
        groups.SubscriptionOf(port, vlan, stream.Group) is { } subscription ? Find(stream, subscription) : null;

    public void PrefetchFirst(Subscription subscription) => Prefetch.Start(firsts[subscription.Index]);

    public OutgoingInterface Add(MulticastStream stream, Subscription subscription, StreamOutput output)
    {
        var entry = stream.GetOrAddEntry(subscription.Port.Switch);
        entry.InterfacePorts = entry.InterfacePorts.With(output.Code);
        ref var first = ref firsts[subscription.Index];
        return first switch
        {
            not null when first.TryReuse(entry, output) => first,
            null or { State: InterfaceState.Ended } => first = new OutgoingInterface(entry, subscription, output),
            _ => others[(stream, subscription.Index)] = new OutgoingInterface(entry, subscription, output),
        };
    }

    /// <summary>Takes out an interface that has ended.</summary>
    public void Remove(OutgoingInterface oif)
    {
        others.Remove((oif.Stream, oif.Subscription.Index));
        oif.Entry.InterfacePorts = oif.Entry.InterfacePorts.Without(oif.Output.Code);
        oif.Entry.RemoveIfUnused();
    }
}
