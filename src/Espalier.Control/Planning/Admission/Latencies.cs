using Espalier.Control.Bridging;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>A viewer's delay from its sender.</summary>
/// <param name="Links">The delays of the links, those of the two hosts included.</param>
/// <param name="Wait">How long other traffic can make a packet wait, at all the ports together.</param>
internal readonly record struct Latency(TimeSpan Links, TimeSpan Wait)
{
    public TimeSpan Total => Links + Wait;
}

/// <summary>
/// Works out all that a viewer's bound counts. The agents know only the delays of the links between switches, and this
/// adds the hosts' links and the wait at each port.
/// </summary>
internal sealed class Latencies(Network network, Fabric fabric)
{
    private Graph Graph => network.Topology;

    /// <summary>The links by which the tree reaches a viewer. A tunnel counts as the fastest way to its end.</summary>
    public List<LinkId> PathOf(OutgoingInterface oif)
    {
        var (path, source) = (oif.Stream.Tree.PathTo(oif.Node), oif.Stream.Feed.Source);
        var top = path is [var first, ..] ? Graph.From(first) : oif.Node;
        return top == source ? path : [.. network.Routes.Towards(source, Metric.Delay).PathTo(top), .. path];
    }

    /// <summary>The ports that a viewer's packets leave by.</summary>
    public List<Port> PortsOn(OutgoingInterface oif, List<LinkId> path) =>
        [.. path.Select(link => fabric.PortOf(link)!), .. oif.NeedsCopy ? (Port[])[oif.Port] : []];

    public bool LeavesBy(OutgoingInterface oif, Port port) => PortsOn(oif, PathOf(oif)).Contains(port);

    /// <param name="burstsAt">What unreserved traffic may send at once on each port; null for the least.</param>
    /// <param name="holdersAt">Who would share each port; null for those who do.</param>
    public Latency Of(
        OutgoingInterface oif,
        List<LinkId> path,
        Func<Port, Bursts>? burstsAt = null,
        Func<Port, IEnumerable<Holder>>? holdersAt = null) => Sum(oif, path, port => QueueingDelay.Of(
            oif.Stream.Feed, network, port, burstsAt?.Invoke(port) ?? Bursts.Short, holdersAt?.Invoke(port)));

    /// <summary>The latency if every port had queues, which depends on no other stream.</summary>
    public Latency WithQueues(OutgoingInterface oif, List<LinkId> path) =>
        Sum(oif, path, port => QueueingDelay.Fixed(network, port));

    /// <summary>The way of the least latency over some of the links; null if those lead to no way.</summary>
    /// <param name="withQueues">Every port counts as if it had queues.</param>
    public List<LinkId>? FastestPath(OutgoingInterface oif, Func<LinkId, bool> isUsable, bool withQueues = false)
    {
        TimeSpan WaitAt(Port port) => !oif.Stream.HasBound ? TimeSpan.Zero
            : withQueues ? QueueingDelay.Fixed(network, port)
            : QueueingDelay.Of(oif.Stream.Feed, network, port, Bursts.Short);
        return WeightedPath.Find(Graph, oif.Stream.Feed.Source, oif.Node, link =>
            isUsable(link) ? Graph.DelayWeightOf(link) + WaitAt(fabric.PortOf(link)!).Ticks : null);
    }

    /// <summary>The most that a stream's viewers take longer on a detour than the switches' links show.</summary>
    public TimeSpan MarginOn(MulticastStream stream, Detour detour) => !stream.HasBound ? TimeSpan.Zero : (
        from oif in stream.Served
        let path = PathOf(oif)
        where path.Contains(detour.Link)
        let round = path.Where(link => link != detour.Link).Concat(detour.Path).ToList()
        select WithQueues(oif, round).Total - Graph.DelayOf(round)).DefaultIfEmpty().Max();

    private Latency Sum(OutgoingInterface oif, List<LinkId> path, Func<Port, TimeSpan> waitAt) => new(
        Graph.DelayOf(oif.NeedsCopy ? [oif.Stream.Inward, .. path, oif.Port.Access] : path),
        new TimeSpan(PortsOn(oif, path).Sum(port => waitAt(port).Ticks)));
}
