using Espalier.Control.Lineup;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>
/// Holds viewers to their channels' <c>max_delay</c>, and keeps a stream's bursts off a port without queues where they
/// would make another stream late. Only a stream of higher priority may do that.
/// </summary>
internal sealed class DelayBounds(Network network, Fabric fabric, ChannelTable channels, Latencies latencies)
{
    /// <summary>Whether an interface can be served by the way that the tree takes to its switch.</summary>
    public bool Admits(OutgoingInterface oif) =>
        !channels.HasBounds || (AdmitsBy(oif, latencies.PathOf(oif)) && !WouldMoveTooLate(oif));

    /// <summary>The same for a tree that is only planned.</summary>
    public bool Admits(OutgoingInterface oif, IEnumerable<LinkId> edges) =>
        !channels.HasBounds || AdmitsBy(oif, PathsOn(oif.Stream, edges).PathTo(oif.Node));

    /// <summary>Whether any way could serve an interface.</summary>
    public bool HasTimelyPath(OutgoingInterface oif, bool needsRoom) =>
        !channels.HasBounds || (oif.Leaf.IsMember && Admits(oif)) || TimelyPath(oif, needsRoom) is not null;

    /// <summary>Whether a viewer would be late by every way, even if every port had queues and room.</summary>
    public bool IsOutOfReach(OutgoingInterface oif) => oif.Stream.HasBound
        && latencies.FastestPath(oif, _ => true, withQueues: true) is { } path
        && !oif.Stream.Feed.Bound.Allows(latencies.WithQueues(oif, path).Total);

    /// <summary>
    /// The fastest way by which an interface can be served; null if there is none, or no bound at all.
    /// </summary>
    public List<LinkId>? TimelyPath(OutgoingInterface oif, bool needsRoom)
    {
        var stream = oif.Stream;
        var path = !channels.HasBounds ? null : latencies.FastestPath(oif, link =>
            (!needsRoom || network.Ledger.Fits(link, stream.Feed)) && !Harms(oif, [fabric.PortOf(link)!]));
        return path is not null && AdmitsBy(oif, path) ? path : null;
    }

    /// <summary>The viewers of other streams who are late if this one is served by that way.</summary>
    public IEnumerable<OutgoingInterface> MadeLateBy(OutgoingInterface oif, List<LinkId> path) =>
        MadeLate(oif.Stream, latencies.PortsOn(oif, path));

    /// <summary>The same for the way that the tree takes; null if no channel has a bound.</summary>
    public List<OutgoingInterface>? DisplacedBy(OutgoingInterface oif) =>
        channels.HasBounds ? [.. MadeLateBy(oif, latencies.PathOf(oif))] : null;

    /// <summary>
    /// The viewers of a stream who would be late on a tree, even if every port had queues. A running viewer is held to
    /// no more than this, so that none loses the picture because a sidecar has gone.
    /// </summary>
    public IEnumerable<OutgoingInterface> LateOn(MulticastStream stream, IEnumerable<LinkId> edges)
    {
        if (!stream.HasBound)
        {
            return [];
        }

        var paths = PathsOn(stream, edges);
        return stream.Served.Where(
            oif => !stream.Feed.Bound.Allows(latencies.WithQueues(oif, paths.PathTo(oif.Node)).Total));
    }

    private ShortestPaths PathsOn(MulticastStream stream, IEnumerable<LinkId> edges) =>
        new(network.Topology, stream.Feed.Source, Metric.Delay, edges.ToHashSet().Contains);

    private bool AdmitsBy(OutgoingInterface oif, List<LinkId> path) =>
        (!oif.Stream.HasBound || oif.Stream.Feed.Bound.Allows(latencies.Of(oif, path, holdersAt: SendersAt).Total))
        && !Harms(oif, latencies.PortsOn(oif, path));

    /// <summary>
    /// Agents move a viewer to its final route if the links are fast enough, whatever the waits there.
    /// </summary>
    private bool WouldMoveTooLate(OutgoingInterface oif) =>
        oif.Stream is { HasBound: true, Feed: var feed, Tree.Algorithm.FinalRoute: { } metric }
        && network.Routes.Towards(feed.Source, metric).PathTo(oif.Node) is var path
        && feed.Bound.Allows(network.Topology.DelayOf(path))
        && !feed.Bound.Allows(latencies.WithQueues(oif, path).Total);

    /// <summary>Two searches that are under way would otherwise keep each other out, time after time.</summary>
    private IEnumerable<Holder> SendersAt(Port port) => network.Ledger.HoldersOf(port.Outward).Where(holder =>
        holder.Owner is not MulticastStream stream
        || stream.Served.Any(oif => latencies.LeavesBy(oif, port))
        || !stream.Interfaces.Any(oif => oif.State is InterfaceState.Joining or InterfaceState.Queued));

    private bool Harms(OutgoingInterface oif, List<Port> ports) =>
        MadeLate(oif.Stream, ports).Any(other => other.Rank >= oif.Rank);

    /// <summary>The viewers of other streams who are late if a stream's bursts begin to leave by some ports.</summary>
    private IEnumerable<OutgoingInterface> MadeLate(MulticastStream stream, List<Port> ports)
    {
        // The stream may hold links of a way that it has only tried.
        var ledger = network.Ledger;
        bool IsSentBy(Port port) => stream.Served.Any(oif => latencies.LeavesBy(oif, port));
        IEnumerable<Holder> HoldersAt(Port port) => ports.Contains(port) || IsSentBy(port)
            ? SendersAt(port).Union([stream.Feed])
            : SendersAt(port).Except([stream.Feed]);

        var shared = ports.FindAll(port => stream.Feed.Rate > Rate.Zero && port.HasOneQueue
            && ledger.HasBoundedHolder(port.Outward) && !IsSentBy(port));
        return
            from other in shared.SelectMany(port => MulticastStream.Holding(ledger, port.Outward)).Distinct()
            where other != stream && other.HasBound
            from oif in other.Served
            where shared.Exists(port => latencies.LeavesBy(oif, port))
            where !other.Feed.Bound.Allows(latencies.Of(oif, latencies.PathOf(oif), holdersAt: HoldersAt).Total)
            select oif;
    }
}
