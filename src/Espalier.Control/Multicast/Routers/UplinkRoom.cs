using Espalier.Control.Membership;
using Espalier.Core;

namespace Espalier.Control.Multicast.Routers;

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
}
