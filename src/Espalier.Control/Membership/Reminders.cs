using Espalier.Control.Primitives;

namespace Espalier.Control.Membership;

/// <summary>
/// Asks a viewer who has not answered a general query once more, from an address of its own subnet. Some embedded
/// stacks drop what comes from 0.0.0.0, and a filter by reverse path drops any source that the host has no route to.
/// </summary>
internal sealed class Reminders(Timers timers, GroupTable groups, Querier querier)
{
    /// <param name="answeredBy">By when every host that has heard the query has answered.</param>
    public void OnQueried(Segment segment, TimeSpan answeredBy)
    {
        if (!segment.Lan.IsV6 && groups.CountAt(segment.Port) > 0)
        {
            var renewed = timers.Now + querier.MembershipInterval(segment);
            timers.After(answeredBy - timers.Now, () => Remind(segment, renewed));
        }
    }

    private void Remind(Segment segment, TimeSpan renewed)
    {
        foreach (var subscription in querier.IsInCharge(segment) ? groups.SubscriptionsOf(segment) : [])
        {
            // A host of version 1 or 2 keeps quiet when another has answered.
            var reported = Array.FindAll([.. subscription.Records], each => each.Kind == RecordKind.Reported);
            var isSpokenFor = Array.Exists(reported, each => each.IsOlderVersion && each.Expires >= renewed);
            var silent = reported.Where(each => each.Expires < renewed && !(isSpokenFor && each.IsOlderVersion));
            foreach (var host in silent.Select(each => each.Host).Distinct())
            {
                var from = host.IsUnspecified ? segment.Lan.LosingAddress : Subnets.AddressesRound(host).First();
                querier.QueryFrom(from, segment, subscription.Group.Address);
            }
        }
    }
}
