using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>An algorithm with its options, under the name that the report gives it.</summary>
public sealed record ComparedAlgorithm(string Name, Algorithm Algorithm)
{
    /// <summary>The options as the file spells them, so that a configuration can be given the same.</summary>
    internal IReadOnlyList<YamlEntry> Options { get; private init; } = [];

    /// <summary>The algorithm and all of its options in words, those at their defaults too.</summary>
    internal (string Name, string Value) Setting => ($"Series {Name}", string.Join(
        ", ", Binding.Describe(Algorithm).Select(each => $"{each.Key}: {each.Value}").Prepend(Algorithm.Name)));

    /// <summary>
    /// Reads <c>algorithms</c>. An entry is a name, or a map of <c>algorithm</c>, <c>name</c> and options. Options
    /// under an algorithm's name at the top of the file hold for all of its entries.
    /// </summary>
    /// <param name="find">
    /// Throws <see cref="FormatException"/> for a name that this kind of scenario cannot run.
    /// </param>
    /// <param name="defaults">The algorithms to run if the file lists none.</param>
    public static ImmutableArray<ComparedAlgorithm> Read(
        Section top, Func<string, Algorithm> find, IEnumerable<Algorithm> defaults)
    {
        var tuned = AlgorithmNames.Tune(top, []);

        List<ComparedAlgorithm> algorithms = [];
        foreach (var item in top.Items("algorithms"))
        {
            var entry = top.Child("algorithms", item, "algorithm");
            entry.Check("algorithm", entry.Has("algorithm"), "is missing");
            var (kind, name) = (AlgorithmNames.Read(entry, "algorithm", find), entry.Get<string?>("name", null));
            if (kind is not null)
            {
                name ??= kind;
                entry.Check("name", !algorithms.Exists(other => other.Name == name),
                    $"must tell this entry from the other that is called {name.Quoted()}");
                algorithms.Add(new ComparedAlgorithm(name, entry.Bind(find(kind).AsTunedIn(tuned)))
                {
                    Options = OptionsIn(item, top.Node(kind)),
                });
            }
        }

        return algorithms.Count > 0
            ? [.. algorithms]
            : [.. defaults.Select(each => new ComparedAlgorithm(each.Name, each.AsTunedIn(tuned))
            {
                Options = OptionsIn(top.Node(each.Name)),
            })];
    }

    /// <summary>Of a key in several maps, the first wins.</summary>
    private static List<YamlEntry> OptionsIn(params YamlNode?[] nodes) =>
    [
        .. nodes.OfType<YamlMap>().SelectMany(map => map.Entries).DistinctBy(entry => entry.Key)
            .Where(entry => entry.Key is not ("algorithm" or "name")).Select(entry => entry.Value),
    ];
}
