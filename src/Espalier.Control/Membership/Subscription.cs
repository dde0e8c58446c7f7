namespace Espalier.Control.Parts;

/// <summary>What one port wants of one group, and how that stands.</summary>
internal sealed class Subscription(Port port, Group group)
{
    private Few<Interest> interests;

    public Port Port => port;

    public Group Group => group;

    /// <summary>Empty once the subscription has ended.</summary>
    public ReadOnlySpan<Interest> Interests
    {
        get => interests.Items;
        set => interests = new Few<Interest>(value);
    }

    /// <summary>Its place among its group's subscriptions; null once it has been taken out.</summary>
    public int? Place { get; set; }

    public int DeliveryCount { get; set; }

    /// <summary>Its newest delivery, while that lasts. Most groups have one sender, so this spares a search.</summary>
    public Delivery? Newest { get; set; }

    /// <summary>The last answer given; null before the first.</summary>
    public Reason? Standing { get; set; }

    /// <summary>The channel whose viewers, or waiting viewers, it is counted among.</summary>
    public Channel? CountedIn { get; set; }

    /// <summary>It is in the list of those that admission has yet to look at.</summary>
    public bool IsListed { get; set; }

    /// <summary>It is in the list of those whose standing has yet to be worked out.</summary>
    public bool IsUnderReview { get; set; }
}
