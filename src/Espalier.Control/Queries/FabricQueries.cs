using Espalier.Control.Bridging;
using Espalier.Control.Monitoring;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>Makes the views of switches and links.</summary>
internal sealed class FabricQueries(
    Network network, Timers timers, Fabric fabric, GuardedPorts guarded, UnreservedMeters meters, DetourTable detours,
    LinkLosses losses, DrainedLinks drained)
{
    /// <summary>How long a lost switch or link is still listed, as down.</summary>
    public static readonly TimeSpan Retention = TimeSpan.FromHours(1);

    public IEnumerable<SwitchView> Switches() => KnownSwitches().Select(each => new SwitchView(
        each.Datapath.Id,
        each.Name,
        Up: each.Datapath is { IsPresent: true, IsConnected: true },
        each.HasMeters,
        each.Ports.Count,
        each.Tables.EntryCount)
    {
        Lacks = [.. each.Datapath.Fitter.Lacks()],
    });

    public IEnumerable<LinkView> Links() =>
        from port in KnownSwitches().SelectMany(each => each.Ports.Values.ToList())
        let far = port.Link?.Opposite(port) is { } end && end.Link == port.Link ? end : null
        where far is null
            ? port.Role is PortRole.Host or PortRole.Blocked
            : port.Link!.IsUp || IsRecent(port.Link.FailedAt)
        let link = far is null ? port.Access : port.Link!.Leaving(port)
        let capacity = network.Topology[link].Capacity
        let unreserved = port.Queueing == Queueing.None ? guarded.BudgetOf(port).BurstKilobits * 1000 / 8 : 0
        let buffer = port.Queueing == Queueing.NotNeeded ? 0 : network.Ledger.BurstBytes(link) + unreserved
        select new LinkView(port.Switch.Name, port.Id, port.Description.Name, far?.Switch.Name, far?.Id)
        {
            Up = far is null ? port.Role == PortRole.Host : port.Link!.IsUp,
            Blocked = port.Role == PortRole.Blocked,
            Figures = network.Topology[link],
            Origins = port.Origins,
            Limit = network.Ledger.Limit(link),
            Reserved = network.Ledger.Reserved(link),
            Backup = detours.HeldOn(link),
            TransmittedBytes = port.TransmittedBytes,
            BufferBytes = buffer,
            LongestWait = port.Queueing == Queueing.None
                ? TimeSpan.FromSeconds(buffer / Math.Max(capacity.BytesPerSecond, 1))
                : QueueingDelay.Fixed(network, port),
            Queueing = port.Queueing,
            QueueObstacle = port.QueueObstacle,
            Name = port.Name,
            IsAvoided = far is not null && drained.IsLossy(port.Link!),
            Loss = losses.Of(port),
            Hurt = losses.Lossy.Contains(port) ? losses.CountHurtBy(port) : [],
            Inward = far is null
                ? new(network.Ledger.Limit(link.Reverse), network.Ledger.Reserved(link.Reverse), port.ReceivedBytes)
                : null,
        };

    public IEnumerable<UnreservedDrops> UnreservedDrops() =>
        from each in KnownSwitches()
        from kind in Enum.GetValues<TrafficClass>()
        select new UnreservedDrops(each.Name, kind, meters.DroppedBytes(each, kind));

    private bool IsRecent(TimeSpan? loss) => timers.Now - loss < Retention;

    private IEnumerable<Switch> KnownSwitches() => fabric.Switches
        .Where(each => each.Datapath.IsPresent || IsRecent(each.Datapath.GoneAt))
        .OrderBy(each => each.Name, StringComparer.Ordinal);
}
