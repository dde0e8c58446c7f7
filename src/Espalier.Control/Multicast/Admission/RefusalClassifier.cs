using Espalier.Control.Multicast.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Multicast.Admission;

/// <summary>Says what keeps an outgoing interface from being served, whatever the algorithm.</summary>
internal sealed class RefusalClassifier(Fabric fabric, InterfaceStateMachine interfaces)
{
    /// <param name="oracle">One for the interface's tree, to share its search with other interfaces.</param>
    /// <returns><see cref="Reason.None"/> if there is a feasible path.</returns>
    public Reason Classify(OutgoingInterface oif, Oracle? oracle = null)
    {
        oracle ??= new Oracle(oif.Stream.Tree);
        var obstacle = oif.Stream.Tree.IsMember(oif.Node) ? Obstacle.None : oracle.ObstacleTo(oif.Node);
        return obstacle switch
        {
            Obstacle.Unreachable => Reason.Unreachable,
            Obstacle.Delay => Reason.Delay,
            Obstacle.None when interfaces.HasRoomAtEnds(oif) => Reason.None,
            _ => fabric.SwitchesOn(oracle.Fastest, oif.Node).All(each => each.HasMeters)
                ? Reason.Bandwidth
                : Reason.SwitchRejected,
        };
    }
}
