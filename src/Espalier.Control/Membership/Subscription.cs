namespace Espalier.Control.Parts;

/// <summary>What one port wants of one group, and how that stands.</summary>
internal sealed class Subscription(Port port, Group group)
{
    private Few<Interest> interests;

    // Most groups have one sender, so the first delivery needs no dictionary.
    private Delivery? first;
    private Dictionary<Stream, Delivery>? others;

    public Port Port => port;

    public Group Group => group;

    /// <summary>Empty once the subscription has ended.</summary>
    public ReadOnlySpan<Interest> Interests
    {
        get => interests.Items;
        set => interests = new Few<Interest>(value);
    }

    /// <summary>The last answer given; null before the first.</summary>
    public Reason? Standing { get; set; }

    /// <summary>The channel whose viewers, or waiting viewers, it is counted among.</summary>
    public Channel? CountedIn { get; set; }

    /// <summary>It is in the list of those that admission has yet to look at.</summary>
    public bool IsListed { get; set; }

    /// <summary>It is in the list of those whose standing has yet to be worked out.</summary>
    public bool IsUnderReview { get; set; }

    public Delivery? DeliveryOf(Stream stream) => first?.Stream == stream ? first : others?.GetValueOrDefault(stream);

    public void Add(Delivery delivery)
    {
        if (first is null)
        {
            first = delivery;
        }
        else
        {
            (others ??= []).Add(delivery.Stream, delivery);
        }
    }

    public void Remove(Delivery delivery)
    {
        first = first == delivery ? null : first;
        others?.Remove(delivery.Stream);
    }
}
