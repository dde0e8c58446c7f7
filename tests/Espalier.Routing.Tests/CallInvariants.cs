using Espalier.Core;

namespace Espalier.Routing.Tests;

/// <summary>What holds of calls in every quiet network, beside the four invariants.</summary>
internal static class CallInvariants
{
    public static void Hold(Network network, IReadOnlyCollection<Connection> connections)
    {
        foreach (var connection in connections)
        {
            Assert.False(connection.IsSearching, "A request has had no answer.");
            var placed = connection.Paths.SelectMany(path => path.Shares.Numbers);
            Assert.Equal(Shares.All.Numbers, placed.Concat(connection.Missing.Numbers).Order());
            Assert.All(connection.Paths, path => AssertValidPath(network.Topology, connection.Call, path));
        }

        // Whole paths are all that the ledger holds, so the rates add up at every node and nothing has leaked.
        Invariants.Hold(network, connections.SelectMany(connection => connection.Paths.SelectMany(
            path => path.Links.Select(link => (link, connection.Call.RateOf(path.Shares))))));
    }

    private static void AssertValidPath(Topology topology, Call call, CallPath path)
    {
        List<NodeId> nodes = [call.Source, .. path.Links.Select(topology.To)];
        Assert.Equal(nodes, [.. path.Links.Select(topology.From), call.Destination]);
        Assert.Distinct(nodes);
        Assert.All(path.Links, link => Assert.True(topology.IsUp(link), "A path crosses a failed link."));

        var bits = 8.0 * (call.Burst + (path.Links.Length * call.Packet));
        var seconds = (bits / call.RateOf(path.Shares).BitsPerSecond)
            + path.Links.Sum(link => topology[link].Delay.TotalSeconds);
        Assert.False(seconds > call.Bound.Limit?.TotalSeconds + 1e-9, "A path is over its bound.");
    }
}
