namespace Espalier.Core;

/// <summary>The best path between one root and every node that it reaches.</summary>
public sealed class ShortestPaths
{
    private readonly Topology topology;
    private readonly Step[] steps;

    /// <summary>
    /// Searches outwards from the root, over the working links that <paramref name="usable"/> allows.
    /// </summary>
    public ShortestPaths(Topology topology, NodeId root, Metric metric, Func<LinkId, bool>? usable = null)
    {
        this.topology = topology;
        steps = new Step[topology.NodeCount];
        steps[root.Index] = new Step(default, default, Reached: true);
        var frontier = new PriorityQueue<NodeId, Rank>();
        frontier.Enqueue(root, default);
        while (frontier.TryDequeue(out var node, out var rank))
        {
            var here = steps[node.Index].Distance;
            if (rank != Rank.Of(here, metric))
            {
                continue;
            }

            foreach (var link in topology.Outgoing(node))
            {
                var (figures, to) = (topology[link], topology.To(link));
                var there = new Distance(here.Delay + figures.Delay, here.Cost + figures.Cost, here.Hops + 1);
                var offered = Rank.Of(there, metric);
                ref var step = ref steps[to.Index];
                if ((!step.Reached || offered.CompareTo(Rank.Of(step.Distance, metric)) < 0)
                    && usable?.Invoke(link) != false)
                {
                    step = new Step(there, link, Reached: true);
                    frontier.Enqueue(to, offered);
                }
            }
        }
    }

    /// <summary>How far the node is from the root; null where there is no path.</summary>
    public Distance? DistanceTo(NodeId node) => steps[node.Index].Reached ? steps[node.Index].Distance : null;

    /// <summary>The last link of the path from the root; null at the root, and where there is no path.</summary>
    public LinkId? LinkInto(NodeId node) => steps[node.Index].Distance.Hops > 0 ? steps[node.Index].Last : null;

    /// <summary>The links from the root to the node, in order; empty where there is no path.</summary>
    public List<LinkId> PathTo(NodeId node)
    {
        List<LinkId> path = [];
        for (; LinkInto(node) is { } link; node = topology.From(link))
        {
            path.Add(link);
        }

        path.Reverse();
        return path;
    }

    private readonly record struct Step(Distance Distance, LinkId Last, bool Reached);

    private readonly record struct Rank(double First, long Second) : IComparable<Rank>
    {
        public static Rank Of(Distance distance, Metric metric) => metric switch
        {
            Metric.Delay => new(distance.Delay.Ticks, distance.Hops),
            Metric.Cost => new(distance.Cost, distance.Hops),
            _ => new(distance.Hops, distance.Delay.Ticks),
        };

        public int CompareTo(Rank other) =>
            First != other.First ? First.CompareTo(other.First) : Second.CompareTo(other.Second);
    }
}
