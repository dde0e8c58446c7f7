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
        : this(topology, root, metric, usable, avoids: false)
    {
    }

    /// <param name="avoids">A path with fewer links that are avoided is the better, whatever the metric says.</param>
    internal ShortestPaths(Topology topology, NodeId root, Metric metric, Func<LinkId, bool>? usable, bool avoids)
    {
        this.topology = topology;
        steps = new Step[topology.NodeCount];
        steps[root.Index] = new Step(default, default, Reached: true, Avoided: 0);
        var frontier = new PriorityQueue<NodeId, Rank>();
        frontier.Enqueue(root, default);
        while (frontier.TryDequeue(out var node, out var rank))
        {
            var (here, _, _, avoided) = steps[node.Index];
            if (rank != Rank.Of(here, avoided, metric))
            {
                continue;
            }

            foreach (var link in topology.Outgoing(node))
            {
                var (figures, to) = (topology[link], topology.To(link));
                var there = new Distance(here.Delay + figures.Delay, here.Cost + figures.Cost, here.Hops + 1);
                var offered = Rank.Of(there, avoided + (avoids && topology.IsAvoided(link) ? 1 : 0), metric);
                ref var step = ref steps[to.Index];
                if ((!step.Reached || offered.CompareTo(Rank.Of(step.Distance, step.Avoided, metric)) < 0)
                    && usable?.Invoke(link) != false)
                {
                    step = new Step(there, link, Reached: true, offered.Avoided);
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

    private readonly record struct Step(Distance Distance, LinkId Last, bool Reached, int Avoided);

    private readonly record struct Rank(int Avoided, double First, long Second) : IComparable<Rank>
    {
        public static Rank Of(Distance distance, int avoided, Metric metric) => metric switch
        {
            Metric.Delay => new(avoided, distance.Delay.Ticks, distance.Hops),
            Metric.Cost => new(avoided, distance.Cost, distance.Hops),
            _ => new(avoided, distance.Hops, distance.Delay.Ticks),
        };

        public int CompareTo(Rank other) => Avoided != other.Avoided ? Avoided.CompareTo(other.Avoided)
            : First != other.First ? First.CompareTo(other.First)
            : Second.CompareTo(other.Second);
    }
}
