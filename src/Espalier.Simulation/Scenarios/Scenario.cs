using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>A scenario file as read: one experiment for each point of its sweep, and how often to run each.</summary>
public sealed record Scenario(
    string Kind, string Title, ParameterSweep? Sweep, ImmutableArray<Experiment> Experiments)
{
    public const int MaxTrials = 1_000_000;

    /// <summary>The readers of the kinds of scenario. The first is the default.</summary>
    private static readonly (string Name, Func<Section, Experiment> Read)[] Kinds =
    [
        ("multicast", MulticastExperiment.Read),
        ("pim-session", SessionExperiment.Read),
        ("calls", CallExperiment.Read),
        ("protection", ProtectionExperiment.Read),
    ];

    private static readonly string[] DistinctiveKeys =
        ["kind", "topology", "workload", "algorithms", "sweep", "trials"];

    public static string Version { get; } = typeof(Scenario).Assembly.GetName().Version!.ToString(3);

    /// <summary>The SHA-256 of each plug-in's file, by the file's name.</summary>
    public IReadOnlyDictionary<string, string> Plugins { get; init; } = ImmutableDictionary<string, string>.Empty;

    public required int Trials { get; init; }

    public required int Seed { get; init; }

    /// <summary>The file itself, which the report repeats so that the run can be made again.</summary>
    public required string Text { get; init; }

    /// <summary>The series from which the report gives every other's difference, trial by trial.</summary>
    public int? PairedWith { get; init; }

    public ImmutableArray<Series> Series => Experiments[0].Series;

    public ImmutableArray<Measure> Measures => Experiments[0].Measures;

    /// <summary>The set-up in words, with all that is needed to make the run again.</summary>
    public IEnumerable<(string Name, string Value)> Parameters => Experiments.SelectMany(each => each.Parameters)
        .GroupBy(parameter => parameter.Name, parameter => parameter.Value)
        .Select(values => (values.Key, values.Distinct().ToList() is [_, _, ..] several
            ? $"swept: {string.Join("; ", several)}"
            : values.First()))
        .Append(("Trials", $"{Trials:N0}{(Sweep is null ? "" : " at each point")}, from seed {Seed}"))
        .Concat(Plugins.Select(plugin => ("Plug-in", $"{plugin.Key}, SHA-256 {plugin.Value}")))
        .Append(("Espalier", Version));

    /// <summary>Whether a YAML file is meant as a scenario, and not as a configuration.</summary>
    public static bool Recognises(Section top) => DistinctiveKeys.Any(top.Has);

    /// <exception cref="InputException">It lists the errors at the first point of the sweep that has any.</exception>
    public static Scenario Read(Section top)
    {
        if (top.IsBlank)
        {
            top.File.Warn(0, "the file is empty, so every key has its default");
        }

        var name = top.Get("kind", Kinds[0].Name);
        var kind = Array.Find(Kinds, kind => Names.Fold(kind.Name) == Names.Fold(name));
        if (kind.Read is null)
        {
            throw top.File.Failure(top.LineOf("kind"),
                $"kind: {name.Quoted()} is not one of {string.Join(", ", Kinds.Select(kind => kind.Name))}");
        }

        var title = top.Get("title", Path.GetFileNameWithoutExtension(top.File.Path));
        var (trials, seed) = (top.Get("trials", 100), top.Get("seed", 1));
        top.Check("trials", trials is >= 1 and <= MaxTrials, $"must be between 1 and {MaxTrials}");
        var pairedWith = top.Get<string?>("paired_with", null);
        var sweep = ParameterSweep.Read(top);
        var experiments = (sweep?.Apply(top) ?? [top]).Select(point =>
        {
            var experiment = kind.Read(point);
            var names = experiment.Series.Select(series => series.Name);
            point.Check("paired_with", pairedWith is null || names.Contains(pairedWith),
                $"must name one of the series: {string.Join(", ", names)}");
            point.Close();
            return experiment;
        }).ToImmutableArray();
        return new Scenario(kind.Name, title, sweep, experiments)
        {
            PairedWith = pairedWith is null
                ? null
                : experiments[0].Series.Index().First(series => series.Item.Name == pairedWith).Index,
            Trials = trials,
            Seed = seed,
            Text = top.File.Text,
        };
    }

    /// <summary>
    /// The seed of one trial, counted from zero. It is the same at every point, so that points differ by the sweep and
    /// not by chance. It is scrambled as in SplitMix64, since neighbouring seeds give related streams.
    /// </summary>
    public int SeedOf(int trial)
    {
        var bits = (((ulong)(uint)Seed << 32) | (uint)trial) + 0x9E37_79B9_7F4A_7C15;
        bits = (bits ^ (bits >> 30)) * 0xBF58_476D_1CE4_E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D0_49BB_1331_11EB;
        return (int)((bits ^ (bits >> 31)) >> 33);
    }
}
