using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>One key of a scenario and the values that it takes in turn: <c>workload.gap: [2s, 1s]</c>.</summary>
public sealed class SweptKey
{
    private static readonly (string Unit, Func<string, double> Parse)[] Scales =
    [
        ("", text => Numbers.Parse(text)),
        ("%", text => Quantities.ParsePercentage(text).Fraction * 100),
        ("ms", text => Values.Parse<TimeSpan>(text).TotalMilliseconds),
        ("Mbit/s", text => Values.Parse<Rate>(text).Megabits),
    ];

    /// <summary>The keys whose last word alone does not say what they are.</summary>
    private static readonly Dictionary<string, string> Titles = new()
    {
        ["topology"] = "Network",
        ["topology.file"] = "Network",
        ["topology.degree"] = "Mean degree",
        ["topology.fat_tree"] = "Ports of a fat tree's switch",
        ["topology.delay"] = "Link delay",
        ["topology.cost"] = "Link cost",
        ["topology.capacity"] = "Link capacity",
        ["workload.max_delay"] = "Delay bound",
        ["workload.gap"] = "Mean gap between joins",
        ["workload.stay"] = "Mean stay",
        ["workload.popularity"] = "Zipf's exponent",
        ["workload.background"] = "Background traffic",
        ["workload.load"] = "Link load",
        ["workload.holding"] = "Holding time",
        ["failures.gap"] = "Mean gap between failures",
        ["failures.repair"] = "Mean time to repair",
    };

    internal SweptKey(string key, List<YamlNode> values)
    {
        (Key, Nodes) = (key, values);
        Labels = [.. values.Select(Label)];
        (Unit, Positions) = Scales.Select(scale => (scale.Unit, Positions: TryParse(scale.Parse)))
            .FirstOrDefault(scale => scale.Positions is not null, ("", null));
    }

    /// <summary>The path to the key, with dots between its parts.</summary>
    public string Key { get; }

    /// <summary>The values as the file spells them.</summary>
    public ImmutableArray<string> Labels { get; }

    /// <summary>The values in <see cref="Unit"/>; null if any of them is not a quantity.</summary>
    public double[]? Positions { get; }

    public string Unit { get; }

    /// <summary>The title of a plot's axis, and what to divide positions by for it. Long times go in seconds.</summary>
    public (string Title, double Divisor) Scale => Unit == "ms" && Positions!.Min() >= 1000
        ? ($"{Words} (s)", 1000)
        : (Unit.Length > 0 ? $"{Words} ({Unit})" : Words, 1);

    /// <summary>
    /// The values as a plot names them. Files lose their folders and endings, if they still differ then.
    /// </summary>
    public IReadOnlyList<string> ShortLabels =>
        Key is "topology" or "topology.file" or "workload.trace"
        && Labels.Select(label => label.Contains(": ") ? label : Path.GetFileNameWithoutExtension(label))
            .ToList() is var names
        && names.Distinct().Count() == Labels.Distinct().Count()
            ? names
            : Labels;

    internal List<YamlNode> Nodes { get; }

    private string Words => Titles.GetValueOrDefault(Key) ?? Key.Replace('_', ' ').Split('.') switch
    {
        ["topology" or "workload" or "session", [var first, .. var rest]] => char.ToUpperInvariant(first) + rest,
        [var algorithm, .., var option] => $"The option {option} of {algorithm}",
        _ => Key,
    };

    /// <summary>A value as a legend names it: a word alone, and a quantity with its key's last part.</summary>
    public string Describe(int value) =>
        Words is "Network" or "Trace" ? ShortLabels[value] : $"{Key.Split('.')[^1].Replace('_', ' ')} {Labels[value]}";

    /// <summary>A number in the key's unit if there is one, or else the value as it was written.</summary>
    public object? CellOf(int value) => Positions is null ? Labels[value] : Estimate.OrNull(Positions[value]);

    private static string Label(YamlNode value) => value switch
    {
        YamlList list => string.Join(" to ", list.Items.Select(Label)),
        YamlMap map => string.Join(", ", map.Entries.Values.Select(entry => $"{entry.Key}: {Label(entry.Value)}")),
        _ => ((YamlScalar)value).Text ?? "",
    };

    private double[]? TryParse(Func<string, double> parse)
    {
        try
        {
            return [.. Labels.Select(parse)];
        }
        catch (FormatException)
        {
            return null;
        }
    }
}
