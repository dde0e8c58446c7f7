using Espalier.Core;

namespace Espalier.Routing;

/// <summary>The algorithms that users can name, each with its default options.</summary>
public static class Algorithms
{
    public static ImmutableArray<Algorithm> All { get; } =
    [
        new Guided(),
        new Cfqmrp(),
        new MainTree(),
        new Spr(),
        new Yam(),
        new Qosmic(),
        new Qmrp(),
    ];

    public static IEnumerable<MulticastAlgorithm> Multicast => All.OfType<MulticastAlgorithm>();

    /// <summary>What routes a channel when nothing else is asked for.</summary>
    public static MulticastAlgorithm Default => Multicast.First();

    /// <summary>The algorithm of that name, in any letter case; null if there is none.</summary>
    public static Algorithm? Find(string name) =>
        All.FirstOrDefault(algorithm => algorithm.Name.Equals(name, StringComparison.OrdinalIgnoreCase));
}
