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
        new PimSm(),
        new Spr(),
        new Yam(),
        new Qosmic(),
        new Qmrp(),
        new Dmpra(),
        new ParallelProbing(),
        new Dra(),
    ];

    public static IEnumerable<MulticastAlgorithm> Multicast => All.OfType<MulticastAlgorithm>();

    public static IEnumerable<UnicastAlgorithm> Unicast => All.OfType<UnicastAlgorithm>();

    /// <summary>What routes a reservation when nothing else is asked for.</summary>
    public static UnicastAlgorithm DefaultUnicast => Unicast.First();

    /// <summary>What routes a channel when nothing else is asked for.</summary>
    public static MulticastAlgorithm Default => Multicast.First();

    /// <summary>The algorithm of that name, in any letter case; null if there is none.</summary>
    public static Algorithm? Find(string name) =>
        All.FirstOrDefault(algorithm => algorithm.Name.Equals(name, StringComparison.OrdinalIgnoreCase));
}
