using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// An agent with a last resort that misses nothing: a <see cref="Sweep"/>, which floods over the links that have room
/// and can still meet the bound. Copies arrive in order of delay, so the flood is Dijkstra's search run by the network.
/// </summary>
internal abstract class SweepingAgent(Node node) : RelayAgent(node)
{
    private Sightings? sightings;

    public override bool HasSoftState => base.HasSoftState || sightings is { IsEmpty: false };

    protected void BeginSweep(Feed feed) => Begin(new Sweep(feed, NewFloodId(), []));

    /// <summary>Grants the first copy of a sweep, or else passes it on. Says whether it was granted.</summary>
    protected bool Spread(Relay relay, Sweep sweep)
    {
        sightings ??= new Sightings(Node);

        // The path stops a copy that comes round again after it has been forgotten.
        if (!sightings.IsFirst(sweep.Id, sweep.Feed) || sweep.Path.Contains(Node.Id))
        {
            Refuse(relay);
            return false;
        }

        if (TryGrant(relay))
        {
            return true;
        }

        var onward = sweep with { Path = sweep.Path.Push(Node.Id) };
        foreach (var link in Node.Id == sweep.Feed.Source ? [] : Node.Links)
        {
            if (link != relay.From && Node.FitsIn(link, sweep.Feed) && CanMeetBound(sweep, link))
            {
                Ask(relay, link, onward);
            }
        }

        RetreatIfAlone(relay);
        return false;
    }

    /// <summary>Whether the source is reachable from here, and near enough, were no link full.</summary>
    protected bool IsWithinReach(Feed feed, Metric metric) =>
        Node.RouteTo(feed.Source, feed.Bound.Limit is null ? metric : Metric.Delay) is { } route
        && feed.Bound.Allows(route.Distance.Delay);

    /// <summary>
    /// No tree can beat the least delay from the source, so a neighbour that fails this is of no use.
    /// </summary>
    protected bool CanMeetBound(Request request, Link link) => request.Feed.Bound.Limit is not { } bound
        || request.Used + link.Delay + Node.Advertised(link, request.Feed.Source, Metric.Delay)?.Delay <= bound;
}
