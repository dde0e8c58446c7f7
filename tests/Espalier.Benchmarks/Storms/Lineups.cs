using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Benchmarks;

/// <summary>The line-ups of the storms. Every channel is reserved and metered.</summary>
internal static class Lineups
{
    public const string Easy = "channels: [{ group: 239.1.0.0/16, rate: 4Mbps }]";

    public const string Fits = "channels: [{ group: 239.0.0.0/8, rate: 8Mbps }]";

    /// <summary>The links fill, and a third of the joins are refused.</summary>
    public const string Full = "channels: [{ group: 239.0.0.0/8, rate: 60Mbps }]";

    public const string Preempting =
        "channels: [{ group: 239.0.0.0/8, rate: 60Mbps }, { group: 239.1.0.0/23, rate: 60Mbps, priority: 5 }]";

    public const string FullAndProtected = "channels: [{ group: 239.0.0.0/8, rate: 60Mbps, protect: true }]";

    /// <summary>Links take 1 to 6 ms, so that the bound prunes the flood. Paced senders keep the waits short.</summary>
    public static string Flooding { get; } =
        "channels: [{ group: 239.0.0.0/8, rate: 8Mbps, burst: 1ms, max_delay: 30ms, algorithm: cfqmrp }]\n"
        + $"links: [{string.Join(", ", DelaysOf(new StormPlan().Topology))}]";

    private static IEnumerable<string> DelaysOf(Topology graph) => graph.Links.Select((link, index) =>
        $"{{ between: [{graph.Name(graph.From(link))}, {graph.Name(graph.To(link))}], "
        + $"delay: {1 + (index * 7 % 11 % 6)}ms }}");
}
