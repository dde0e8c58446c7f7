using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>Says what keeps a delivery from being served, whatever the algorithm.</summary>
internal sealed class Obstacles(Fabric fabric, Deliveries deliveries)
{
    /// <returns><see cref="Reason.None"/> if there is a way.</returns>
    public Reason To(Delivery delivery, Oracle oracle)
    {
        var obstacle = delivery.Stream.Tree.IsMember(delivery.Node) ? Obstacle.None : oracle.ObstacleTo(delivery.Node);
        return obstacle switch
        {
            Obstacle.Unreachable => Reason.Unreachable,
            Obstacle.Delay => Reason.Delay,
            Obstacle.None when deliveries.HasRoomAtEnds(delivery) => Reason.None,
            _ => fabric.SwitchesOn(oracle.Fastest, delivery.Node).All(each => each.HasMeters)
                ? Reason.Bandwidth
                : Reason.SwitchRejected,
        };
    }
}
