using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;
using Espalier.Core;

namespace Espalier.Control.Planning.Routers;

/// <summary>Says whether a stream could be admitted from a router port, without claiming anything.</summary>
internal sealed class UplinkRoom(Network network)
{
    /// <summary>A test of a viewer's port. The links that the holder has already count as having room.</summary>
    /// <param name="hasUplink">The room on the link from the router is held already.</param>
    public Predicate<Segment> From(Segment router, Holder holder, DelayBound bound, bool hasUplink = false)
    {
        var ledger = network.Ledger;
        if (!hasUplink && !ledger.Fits(router.Port.Access.Reverse, holder))
        {
            return _ => false;
        }

        var paths =
            new ShortestPaths(network.Topology, router.Switch.Node, Metric.Delay, link => ledger.Fits(link, holder));
        return viewer => viewer != router && ledger.Fits(viewer.Port.Access, holder)
            && paths.DistanceTo(viewer.Switch.Node) is { } distance && bound.Allows(distance.Delay);
    }

    /// <summary>Whether the links from a router to a viewer are faster than those from its stream's sender.</summary>
    public bool IsNearer(Segment router, OutgoingInterface viewer)
    {
        var paths = network.Routes.Towards(viewer.Node, Metric.Delay);
        return paths.DistanceTo(router.Switch.Node)?.Delay < paths.DistanceTo(viewer.Stream.Feed.Source)?.Delay;
    }
}
