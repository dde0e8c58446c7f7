using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>Says what keeps an outgoing interface from being served, whatever the algorithm.</summary>
internal sealed class RefusalClassifier(
    Fabric fabric, Absences absences, DrainedLinks drained, InterfaceStateMachine interfaces, Bottlenecks bottlenecks,
    DelayBounds bounds, ChannelCaps caps)
{
    /// <returns><see cref="Reason.None"/> if there is a feasible path.</returns>
    public Reason Classify(OutgoingInterface oif)
    {
        var (feed, isMember) = (oif.Stream.Feed, oif.Stream.Tree.IsMember(oif.Node));
        var fastest = oif.Stream.Tree.Network.Routes.Towards(feed.Source, Metric.Delay);
        return fastest.DistanceTo(oif.Node) switch
        {
            _ when !caps.Admits(oif) => Reason.ChannelLimit,
            null when !isMember => Reason.Unreachable,
            { } least when !isMember && !feed.Bound.Allows(least.Delay) => Reason.Delay,
            _ when interfaces.HasRoomAtEnds(oif) && bottlenecks.Of(oif, priority: null) is null =>
                bounds.HasTimelyPath(oif, needsRoom: true) ? Reason.None
                : bounds.HasTimelyPath(oif, needsRoom: false) ? Reason.Bandwidth
                : Reason.Delay,
            _ when IsCutOff(oif) => Reason.Unreachable,
            _ when bounds.IsOutOfReach(oif) => Reason.Delay,
            _ => fabric.HasMetersOn(fastest, oif.Node) ? Reason.Bandwidth : Reason.SwitchRejected,
        };
    }

    /// <summary>Whether every way needs an entry in a switch that is out of touch, or a drained link.</summary>
    private bool IsCutOff(OutgoingInterface oif)
    {
        var (network, feed) = (oif.Stream.Tree.Network, oif.Stream.Feed);
        bool IsOpen(LinkId link) => !network.Ledger.IsFrozenFor(link, feed) || drained.IsLastResort(link, feed.Source);
        return (absences.Any || drained.Closures.Count > 0) && (!IsOpen(oif.Port.Access) || !IsOpen(oif.Stream.Inward)
            || new ShortestPaths(network.Topology, feed.Source, Metric.Delay, IsOpen).DistanceTo(oif.Node) is null);
    }
}
