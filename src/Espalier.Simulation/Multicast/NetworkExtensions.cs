using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>Gives protocols with periodic work the time that they need, on the virtual clock.</summary>
public static class NetworkExtensions
{
    /// <summary>Time for PIM-SM to elect its routers, and to learn of a source.</summary>
    private static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(5);

    private static readonly TimeSpan Timeout = TimeSpan.FromMinutes(5);

    /// <summary>Opens the feeds on a network whose agents are ready for joins.</summary>
    public static List<Tree> OpenWarm(this Network network, IEnumerable<Feed> feeds, MulticastAlgorithm algorithm)
    {
        var trees = feeds.Select(feed => network.Open(feed, algorithm)).ToList();
        network.RunUntil(network.Now + WarmUp);
        network.Settle();
        return trees;
    }

    /// <summary>
    /// Runs until the network is quiet and every join has its answer, even one that waits for a timer.
    /// </summary>
    public static void AwaitAnswers(this Network network)
    {
        network.Settle();
        var limit = network.Now + Timeout;
        while (network.Trees.Any(tree => tree.Joining.Any()) && network.NextDue is { } due && due < limit)
        {
            network.RunUntil(due);
            network.Settle();
        }
    }
}
