namespace Espalier.Control.Parts;

/// <summary>
/// Counts and announces how each subscription stands. It looks once a step, after admission, so a viewer who is cut
/// off and served again within the step makes no noise.
/// </summary>
internal sealed class Standings(Context context, Groups groups)
{
    private readonly List<Subscription> touched = [];

    public void Touch(Subscription subscription)
    {
        if (!subscription.IsUnderReview)
        {
            subscription.IsUnderReview = true;
            touched.Add(subscription);
        }
    }

    /// <summary>What stands in the way of some of a port's interests, and the delivery that says so, if any.</summary>
    /// <returns>No reason while the agents have yet to answer.</returns>
    public static (Reason? Reason, Delivery? Delivery) Judge(
        Subscription subscription, ReadOnlySpan<Interest> interests, bool recovering)
    {
        Delivery? best = null;
        foreach (var stream in subscription.Group.Streams)
        {
            if (subscription.DeliveryOf(stream) is { } delivery && stream.IsWantedBy(interests)
                && (best is null || Rank(delivery) < Rank(best)))
            {
                best = delivery;
            }
        }

        var reason = best?.State switch
        {
            DeliveryState.Served => Reason.None,
            DeliveryState.Waiting => best.Reason,
            null => Barred(subscription.Group, interests) ?? (recovering ? Reason.Recovering : Reason.NoSender),
            _ => recovering ? Reason.Recovering : (Reason?)null,
        };
        return (reason, best);
    }

    public void Review(bool recovering)
    {
        foreach (var subscription in touched)
        {
            subscription.IsUnderReview = false;
            if (subscription.Interests.Length == 0)
            {
                Retire(subscription);
            }
            else if (Judge(subscription, subscription.Interests, recovering) is ({ } reason, var delivery))
            {
                Record(subscription, reason, delivery?.Stream.Channel ?? subscription.Group.Channels.FirstOrDefault());
            }
        }

        touched.Clear();
    }

    private static int Rank(Delivery delivery) => delivery.State switch
    {
        DeliveryState.Served => 0,
        DeliveryState.Waiting => 2,
        _ => 1,
    };

    /// <summary>Why the line-up would refuse these interests whoever sent; null if it would not.</summary>
    private static Reason? Barred(Group group, ReadOnlySpan<Interest> interests)
    {
        var reason = Reason.NotInLineup;
        foreach (ref readonly var interest in interests)
        {
            foreach (var channel in group.Channels)
            {
                if (channel.Setting?.Source is not { } source || interest.IsForAnySource || interest.Source == source)
                {
                    if (channel.Lets(interest))
                    {
                        return null;
                    }

                    reason = Reason.NotAllowed;
                }
            }
        }

        return reason;
    }

    private static void Count(Subscription subscription, int change)
    {
        if (subscription.CountedIn is { } channel)
        {
            channel.Viewers += subscription.Standing == Reason.None ? change : 0;
            channel.Waiting += subscription.Standing == Reason.None ? 0 : change;
        }
    }

    private void Record(Subscription subscription, Reason reason, Channel? channel)
    {
        var isNews = subscription.Standing != reason;
        Count(subscription, -1);
        (subscription.Standing, subscription.CountedIn) = (reason, channel);
        Count(subscription, +1);
        if (isNews)
        {
            context.Counters.Joins[(int)reason]++;
            Announce(reason == Reason.None ? EventKind.ViewerAdmitted : EventKind.ViewerWaiting, subscription);
        }

        if (isNews && channel is null)
        {
            groups.WarnOfStranger(subscription.Group);
        }
    }

    private void Retire(Subscription subscription)
    {
        if (subscription.Group.Remove(subscription))
        {
            groups.Tidy(subscription.Group);
            Count(subscription, -1);
            if (subscription.Standing is not null)
            {
                Announce(EventKind.ViewerLeft, subscription);
            }
        }
    }

    private void Announce(EventKind kind, Subscription subscription) => context.Listener.Heard(
        new EngineEvent(kind, subscription.Port.Switch.Name, null)
        {
            Port = subscription.Port.Id,
            Group = subscription.Group.Address,
            Channel = subscription.CountedIn?.Name,
            Reason = subscription.Standing ?? Reason.None,
        });
}
