namespace Espalier.Core;

/// <summary>The reference for calls: what the free bandwidth could carry by any paths, whatever their delay.</summary>
internal static class MaximumFlow
{
    /// <summary>How many of the call's shares could be placed, up to all of them.</summary>
    public static int SharesFor(Network network, Call call)
    {
        var topology = network.Topology;
        var flow = new int[topology.DirectionCount];
        var cameBy = new LinkId?[topology.NodeCount];
        Queue<NodeId> frontier = [];
        int Room(LinkId link) => call.SharesIn(network.Ledger.Free(link)) - flow[link.Index];

        var placed = call.Source == call.Destination ? Shares.Whole : 0;
        while (placed < Shares.Whole)
        {
            Array.Clear(cameBy);
            frontier.Clear();
            frontier.Enqueue(call.Source);
            while (cameBy[call.Destination.Index] is null && frontier.TryDequeue(out var node))
            {
                foreach (var link in topology.Outgoing(node))
                {
                    var to = topology.To(link);
                    if (to != call.Source && cameBy[to.Index] is null && Room(link) > 0)
                    {
                        cameBy[to.Index] = link;
                        frontier.Enqueue(to);
                    }
                }
            }

            List<LinkId> path = [];
            for (var at = call.Destination; cameBy[at.Index] is { } link; at = topology.From(link))
            {
                path.Add(link);
            }

            if (path.Count == 0)
            {
                break;
            }

            var more = Math.Min(path.Min(Room), Shares.Whole - placed);
            placed += more;
            foreach (var link in path)
            {
                flow[link.Index] += more;
                flow[link.Reverse.Index] -= more;
            }
        }

        return placed;
    }
}
