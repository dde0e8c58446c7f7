using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Draining;

/// <summary>Finds trees and paths that keep off some links. It changes nothing, and displaces nobody.</summary>
internal sealed class WaysRound(Network network, DelayBounds bounds, IEnumerable<Closure> closures)
{
    private readonly ILookup<LinkId, Closure> closed = closures.ToLookup(closure => closure.Link);

    /// <summary>By link, what earlier answers would take, in a study that moves nothing.</summary>
    private readonly Dictionary<LinkId, Rate> promised = [];

    /// <summary>The streams that are in the way, with the highest priority first.</summary>
    public List<MulticastStream> Streams() =>
    [
        .. closed.SelectMany(link => network.Ledger.HoldersOf(link.Key))
            .Select(holder => holder.Owner).OfType<MulticastStream>().Distinct()
            .Where(stream => !stream.IsClosed && Behind(stream, stream.Tree.Edges).Any())
            .OrderByDescending(stream => stream.Priority).ThenBy(stream => stream.Id),
    ];

    /// <summary>The paths of a reservation that are in the way.</summary>
    public List<CallPath> PathsOf(Reservation reservation) =>
        [.. reservation.Paths.Where(path => path.Links.Any(link => Bars(link, SourceOf(reservation))))];

    /// <summary>The members of a stream whom a tree reaches by one of the links.</summary>
    public IEnumerable<NodeId> Behind(MulticastStream stream, IEnumerable<LinkId> edges)
    {
        var paths = new ShortestPaths(network.Topology, stream.Feed.Source, Metric.Hops, edges.ToHashSet().Contains);
        return stream.Tree.Members.Where(node => paths.PathTo(node).Exists(link => Bars(link, stream.Feed.Source)));
    }

    /// <summary>
    /// A stream's tree, with as many members moved as have another way with room, within their bound.
    /// </summary>
    /// <returns>Null if none has.</returns>
    public TreeShape? TreeFor(MulticastStream stream)
    {
        var (feed, own) = (stream.Feed, stream.Route?.Detours.Values.SelectMany(each => each.Path).ToHashSet() ?? []);
        var metric = stream.Tree.Algorithm.FinalRoute ?? (stream.HasBound ? Metric.Delay : Metric.Cost);
        bool HasRoom(LinkId link) =>
            network.Ledger.Holds(link, feed) || own.Contains(link) || feed.Rate <= RoomOn(link);
        var paths = new ShortestPaths(network.Topology, feed.Source, metric, link =>
            IsOpen(link, feed.Source, feed) && (stream.Tree.Algorithm.FollowsRoutes || HasRoom(link)));
        var (shape, hasMoved) = (TreeShape.Of(stream), false);
        foreach (var member in Behind(stream, shape.Edges).ToList())
        {
            if (paths.DistanceTo(member) is { } way && feed.Bound.Allows(way.Delay)
                && paths.PathTo(member).TrueForAll(HasRoom)
                && shape.With(member, paths.PathTo(member)) is var moved
                && !bounds.LateOn(stream, moved.Edges).Any()
                && stream.InterfacesAt(member).All(oif => !oif.HoldsBandwidth || bounds.Admits(oif, moved.Edges)))
            {
                (shape, hasMoved) = (moved, true);
            }
        }

        return hasMoved ? shape : null;
    }

    /// <summary>
    /// One path for the same shares, so that its entries can be changed in steps; null if there is none.
    /// </summary>
    public CallPath? PathFor(Reservation reservation, CallPath old)
    {
        var connection = reservation.Allocation!.Connection;
        var (call, holder) = (connection.Call, connection.Call.NewHolder(old.Shares, reservation));
        var own = reservation.Routes.GetValueOrDefault(old.Shares)?.Detours.Values.SelectMany(each => each.Path) ?? [];
        var held = old.Links.Concat(own).ToHashSet();
        var links = new ShortestPaths(network.Topology, call.Source, Metric.Delay, link =>
            IsOpen(link, call.Source, holder) && (held.Contains(link) || holder.Rate <= RoomOn(link)))
            .PathTo(call.Destination);
        var path = new CallPath(old.Shares, [.. links]);
        return links.Count > 0 && call.Bound.Allows(connection.DelayOf(path)) ? path : null;
    }

    /// <summary>Counts a stream as moved, in later answers, and gives the members who would be left behind.</summary>
    public List<NodeId> Plan(MulticastStream stream)
    {
        var edges = TreeFor(stream)?.Edges ?? [.. stream.Tree.Edges];
        Promise(edges.Except(stream.Tree.Edges), stream.Feed.Rate);
        return [.. Behind(stream, edges)];
    }

    /// <summary>Counts a rate as taken on some links, in later answers.</summary>
    public void Promise(IEnumerable<LinkId> links, Rate rate)
    {
        foreach (var link in links)
        {
            promised[link] = promised.GetValueOrDefault(link) + rate;
        }
    }

    private static NodeId SourceOf(Reservation reservation) => reservation.Allocation!.Connection.Call.Source;

    private bool Bars(LinkId link, NodeId origin) => closed[link].Any(closure => closure.Bars(origin));

    private bool IsOpen(LinkId link, NodeId origin, Holder holder) =>
        !Bars(link, origin) && (closed.Contains(link) || !network.Ledger.IsFrozenFor(link, holder));

    private Rate RoomOn(LinkId link) => network.Ledger.Unreserved(link) - promised.GetValueOrDefault(link);
}
