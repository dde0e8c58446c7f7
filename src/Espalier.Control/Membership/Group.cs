using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>A multicast address that has viewers or senders.</summary>
internal sealed class Group(IpAddress address, Channel[] channels)
{
    private readonly List<Subscription> subscriptions = [];

    public IpAddress Address => address;

    /// <summary>Its entries in the line-up, one for each source; none if it is outside the line-up.</summary>
    public Channel[] Channels { get; set; } = channels;

    /// <summary>In no order.</summary>
    public IReadOnlyList<Subscription> Subscriptions => subscriptions;

    public List<Stream> Streams { get; } = [];

    /// <summary>The entry that lets this sender in, if any does.</summary>
    public Channel? ChannelOf(IpAddress sender) =>
        Array.Find(Channels, channel => channel.Setting?.Source == sender)
        ?? Array.Find(Channels, channel => channel.Setting?.Source is null);

    public Subscription? SubscriptionOf(Port port) =>
        port.Groups.TryGetValue(address.V4, out var place) ? subscriptions[place] : null;

    public Subscription Subscribe(Port port)
    {
        port.Groups.Add(address.V4, subscriptions.Count);
        subscriptions.Add(new Subscription(port, this));
        return subscriptions[^1];
    }

    /// <summary>Says whether the subscription was still there.</summary>
    public bool Remove(Subscription subscription)
    {
        if (!subscription.Port.Groups.TryGetValue(address.V4, out var place) || subscriptions[place] != subscription)
        {
            return false;
        }

        (subscriptions[place] = subscriptions[^1]).Port.Groups[address.V4] = place;
        subscriptions.RemoveAt(subscriptions.Count - 1);
        return subscription.Port.Groups.Remove(address.V4);
    }
}
