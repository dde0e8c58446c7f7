using Espalier.Control.Lineup;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>A multicast group that has subscribers, or that a higher layer is using.</summary>
/// <param name="index">Its dense id, which another group may get once this one is removed.</param>
internal sealed class Group(int index, GroupKey key)
{
    private readonly List<Subscription> subscriptions = [];

    public int Index => index;

    public GroupKey Key => key;

    public IpAddress Address => key.Address;

    /// <summary>Its entries of the line-up, one for each source; none if it is outside the line-up.</summary>
    public required Channel[] Channels { get; set; }

    /// <summary>In no order. Only <see cref="GroupTable"/> changes them.</summary>
    public IReadOnlyList<Subscription> Subscriptions => subscriptions;

    /// <summary>Those of real ports, without the pins.</summary>
    public IEnumerable<Subscription> Viewers => subscriptions.Where(each => !each.Port.IsAnchor);

    /// <summary>The calls of <see cref="GroupTable.Retain"/> that have not been released.</summary>
    public int Retentions { get; set; }

    /// <summary>The entry that lets this sender in, if any does.</summary>
    public Channel? ChannelOf(IpAddress sender) =>
        Array.Find(Channels, channel => channel.Setting?.Source == sender)
        ?? Array.Find(Channels, channel => channel.Setting?.Source is null);

    /// <summary>The same for a sender at a port, which may be the wrong one.</summary>
    public Channel? ChannelOf(IpAddress sender, Port ingress) => ChannelOf(sender) is { } channel
        && (channel.Setting?.SenderAt is not { } at || LinkSettings.PortsNamed(at, [ingress.Switch]).Contains(ingress))
            ? channel
            : null;

    public void Add(Subscription subscription)
    {
        subscription.Place = subscriptions.Count;
        subscriptions.Add(subscription);
    }

    /// <summary>The last subscription takes the place of the one that goes.</summary>
    public void Remove(Subscription subscription)
    {
        (subscriptions[subscription.Place] = subscriptions[^1]).Place = subscription.Place;
        subscriptions.RemoveAt(subscriptions.Count - 1);
    }
}
