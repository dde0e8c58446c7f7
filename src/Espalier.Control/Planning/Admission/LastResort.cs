using Espalier.Control.Agents;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>
/// Lets a viewer who has no other way use a link that the routes avoid, and that the agents may therefore miss. That is
/// a lossy link, or a drained one that is still open to its stream.
/// </summary>
internal sealed class LastResort(
    Network network, DrainedLinks drained, InterfaceStateMachine interfaces, DelayBounds bounds)
{
    /// <summary>The way by such a link; null if none has room and meets the bound.</summary>
    public List<LinkId>? PathOf(OutgoingInterface oif)
    {
        var (ledger, feed) = (network.Ledger, oif.Stream.Feed);
        if (drained.Closures.Count == 0 || oif.Leaf.IsMember || !interfaces.HasRoomAtEnds(oif))
        {
            return null;
        }

        bool IsLossy(LinkId link) => drained.IsLastResort(link, feed.Source);
        bool MayBeMissed(LinkId link) =>
            oif.Stream.Tree.Algorithm.FollowsRoutes ? IsLossy(link) : drained.Closures.ContainsKey(link);
        var path = new ShortestPaths(network.Topology, feed.Source, Metric.Delay, link =>
            ledger.Fits(link, feed) || (IsLossy(link) && feed.Rate <= ledger.Unreserved(link)))
            .PathTo(oif.Node);
        return path.Exists(MayBeMissed) && feed.Bound.Allows(network.Topology.DelayOf(path))
            && bounds.Admits(oif, path) ? path : null;
    }

    /// <summary>A procedure. If it succeeds, the interface's switch is a member.</summary>
    public IEnumerable<Until> Take(OutgoingInterface oif)
    {
        if (oif.State == InterfaceState.Queued && PathOf(oif) is { } path)
        {
            path.ForEach(link => network.Ledger.Admit(link, oif.Stream));
            if (oif.Stream.Tree.Algorithm.FollowsRoutes)
            {
                oif.Stream.Tree.Join(oif.Node);
            }
            else
            {
                TreeShape.Of(oif.Stream).With(oif.Node, path).Restore();
            }

            yield return Until.Idle;
        }
    }
}
