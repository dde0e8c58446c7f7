using Espalier.Control.Planning.Streams;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>Finds the full links that keep a join out: it has no path until one of them has room.</summary>
internal sealed class Bottlenecks(Network network, DetourTable detours, InterfaceStateMachine interfaces)
{
    private readonly PriorityQueue<(NodeId Node, TimeSpan Delay), (long Least, int Hops)> frontier = new();
    private readonly HashSet<NodeId> reached = [];
    private readonly List<LinkId> full = [];

    /// <summary>What is free on a link, and what lower priorities hold there.</summary>
    /// <param name="priority">Null for a join that is not to pre-empt.</param>
    public Rate RoomOn(LinkId link, int? priority)
    {
        var room = network.Ledger.Free(link);
        if (priority is { } above && !network.Ledger.IsFrozen(link))
        {
            room += detours.Yieldable(link, above) + network.Ledger.ReservedBelow(link, above);
        }

        return room;
    }

    /// <param name="priority">Null for a join that is not to pre-empt.</param>
    /// <returns>Null if nothing keeps it out.</returns>
    public List<LinkId>? Of(OutgoingInterface oif, int? priority)
    {
        var feed = oif.Stream.Feed;
        if (!interfaces.HasRoomAtEnds(oif))
        {
            var end = network.Ledger.Fits(oif.Stream.Inward, feed) ? oif.Port.Access : oif.Stream.Inward;
            if (RoomOn(end, priority) < feed.Rate)
            {
                return [end];
            }
        }

        return oif.Leaf.IsMember ? null : Around(oif.Node, feed, priority);
    }

    /// <summary>
    /// Searches back from the viewer, nearest to the source first. A refusal is mostly due to the last few links.
    /// </summary>
    private List<LinkId>? Around(NodeId viewer, Feed feed, int? priority)
    {
        var (graph, fastest) = (network.Topology, network.Routes.Towards(feed.Source, Metric.Delay));
        full.Clear();
        reached.Clear();
        frontier.Clear();
        frontier.Enqueue((viewer, TimeSpan.Zero), default);
        while (frontier.TryDequeue(out var at, out _))
        {
            var (node, delay) = at;
            if (node == feed.Source)
            {
                return null;
            }

            foreach (var leaving in reached.Add(node) ? graph.Outgoing(node) : [])
            {
                var (link, before) = (leaving.Reverse, graph.To(leaving));
                var total = delay + graph[link].Delay;
                if (reached.Contains(before) || fastest.DistanceTo(before) is not { } rest
                    || !feed.Bound.Allows(total + rest.Delay))
                {
                    continue;
                }

                if (!network.Ledger.Fits(link, feed) && (priority is null || RoomOn(link, priority) < feed.Rate))
                {
                    full.Add(link);
                }
                else
                {
                    frontier.Enqueue((before, total), ((total + rest.Delay).Ticks, rest.Hops));
                }
            }
        }

        // Under a bound, a full link between two switches that were both reached may be the short cut that is needed.
        return feed.Bound.Limit is null ? full.FindAll(IsFromOutside) : [.. full];
    }

    private bool IsFromOutside(LinkId link) => !reached.Contains(network.Topology.From(link));
}
