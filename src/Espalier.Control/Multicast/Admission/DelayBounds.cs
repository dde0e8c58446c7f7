using Espalier.Control.Bridging;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Multicast.Admission;

/// <summary>A viewer's delay from its sender.</summary>
/// <param name="Links">The delays of the links, those of the two hosts included.</param>
/// <param name="Wait">How long other traffic can make a packet wait, at all the ports together.</param>
internal readonly record struct Latency(TimeSpan Links, TimeSpan Wait)
{
    public TimeSpan Total => Links + Wait;
}

/// <summary>
/// Holds viewers to their channels' <c>max_delay</c>. The agents know only the delays of the links between switches.
/// This adds the hosts' links and the wait at each port, and keeps a stream's bursts off a port without queues where
/// they would make another stream late.
/// </summary>
internal sealed class DelayBounds(Network network, Fabric fabric, ChannelTable channels)
{
    private Graph Graph => network.Topology;

    /// <summary>Whether an interface can be served by the way that the tree takes to its switch.</summary>
    public bool Admits(OutgoingInterface oif) => !channels.HasBounds || Admits(oif, PathOf(oif));

    /// <summary>Whether any way could serve an interface.</summary>
    public bool HasTimelyPath(OutgoingInterface oif, bool needsRoom) =>
        !channels.HasBounds || (oif.Entry.IsMember && Admits(oif)) || TimelyPath(oif, needsRoom) is not null;

    /// <summary>The fastest way by which an interface can be served; null if there is none.</summary>
    public List<LinkId>? TimelyPath(OutgoingInterface oif, bool needsRoom)
    {
        var stream = oif.Stream;
        var path = FastestPath(oif, link => (!needsRoom || network.Ledger.Fits(link, stream.Feed))
            && !MadeLate(stream, [fabric.PortOf(link)!]).Any(other => other.Stream.Priority >= stream.Priority));
        return path is not null && Admits(oif, path) ? path : null;
    }

    /// <summary>The way of the least latency over some of the links; null if those lead to no way.</summary>
    public List<LinkId>? FastestPath(OutgoingInterface oif, Func<LinkId, bool> isUsable) => WeightedPath.Find(
        Graph,
        oif.Stream.Feed.Source,
        oif.Node,
        link => !isUsable(link) ? null : Graph.DelayWeightOf(link)
            + (HasBound(oif.Stream) ? QueueingDelay.Of(oif.Stream.Feed, network, fabric.PortOf(link)!).Ticks : 0));

    public Latency LatencyOf(OutgoingInterface oif, List<LinkId> path, Holder? newcomer = null, List<Port>? at = null) =>
        Sum(oif, path, port => QueueingDelay.Of(oif.Stream.Feed, network, port, at?.Contains(port) == true ? newcomer : null));

    /// <summary>The viewers of other streams who are late if this one is served by that way.</summary>
    public IEnumerable<OutgoingInterface> MadeLateBy(OutgoingInterface oif, List<LinkId> path) =>
        MadeLate(oif.Stream, PortsOn(oif, path));

    /// <summary>The same for the way that the tree takes. Once it is admitted, those all have a lower priority.</summary>
    /// <returns>Null if no channel has a bound.</returns>
    public List<OutgoingInterface>? DisplacedBy(OutgoingInterface oif) =>
        channels.HasBounds ? [.. MadeLateBy(oif, PathOf(oif))] : null;

    /// <summary>
    /// The viewers of a stream who would be late on a tree, even if every port had queues. A running viewer is held to
    /// no more than this, so that none loses the picture because a sidecar has gone.
    /// </summary>
    public IEnumerable<OutgoingInterface> LateOn(MulticastStream stream, IEnumerable<LinkId> edges)
    {
        if (!HasBound(stream))
        {
            return [];
        }

        var paths = new ShortestPaths(Graph, stream.Feed.Source, Metric.Delay, edges.ToHashSet().Contains);
        return Served(stream).Where(oif => !stream.Feed.Bound.Allows(Queued(oif, paths.PathTo(oif.Node)).Total));
    }

    /// <summary>What a stream's viewers take longer on a detour than the links between the switches show, at most.</summary>
    public TimeSpan MarginOn(MulticastStream stream, Detour detour) => !HasBound(stream) ? TimeSpan.Zero : (
        from oif in Served(stream)
        let path = PathOf(oif)
        where path.Contains(detour.Link)
        let round = path.Where(link => link != detour.Link).Concat(detour.Path).ToList()
        select Queued(oif, round).Total - Graph.DelayOf(round)).DefaultIfEmpty().Max();

    /// <summary>The ports that a viewer's packets leave by.</summary>
    public List<Port> PortsOn(OutgoingInterface oif, List<LinkId> path) =>
        [.. path.Select(link => fabric.PortOf(link)!), .. oif.NeedsCopy ? (Port[])[oif.Port] : []];

    private static bool HasBound(MulticastStream stream) => stream.Feed.Bound.Limit is not null;

    private static List<LinkId> PathOf(OutgoingInterface oif) => oif.Stream.Tree.PathTo(oif.Node);

    private static IEnumerable<OutgoingInterface> Served(MulticastStream stream) =>
        stream.Interfaces.Where(oif => oif.State == InterfaceState.Served);

    private bool Admits(OutgoingInterface oif, List<LinkId> path) =>
        (!HasBound(oif.Stream) || oif.Stream.Feed.Bound.Allows(LatencyOf(oif, path).Total))
        && !MadeLateBy(oif, path).Any(other => other.Stream.Priority >= oif.Stream.Priority);

    private Latency Queued(OutgoingInterface oif, List<LinkId> path) =>
        Sum(oif, path, port => QueueingDelay.Fixed(network, port));

    private Latency Sum(OutgoingInterface oif, List<LinkId> path, Func<Port, TimeSpan> waitAt) => new(
        Graph.DelayOf(oif.NeedsCopy ? [oif.Stream.Inward, .. path, oif.Port.Access] : path),
        new TimeSpan(PortsOn(oif, path).Sum(port => waitAt(port).Ticks)));

    /// <summary>The viewers of other streams who are late if a stream's bursts begin to leave by some ports.</summary>
    private IEnumerable<OutgoingInterface> MadeLate(MulticastStream stream, List<Port> ports)
    {
        var shared = ports.FindAll(port => stream.Feed.Rate > Rate.Zero && port.Queueing == Queueing.None
            && network.Ledger.HasBoundedHolder(port.Outward) && !Served(stream).Any(oif => LeavesBy(oif, port)));
        return
            from other in shared.SelectMany(port => MulticastStream.Holding(network.Ledger, port.Outward)).Distinct()
            where other != stream && HasBound(other)
            from oif in Served(other)
            where shared.Exists(port => LeavesBy(oif, port))
            where !other.Feed.Bound.Allows(LatencyOf(oif, PathOf(oif), stream.Feed, shared).Total)
            select oif;
    }

    private bool LeavesBy(OutgoingInterface oif, Port port) => PortsOn(oif, PathOf(oif)).Contains(port);
}
