using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>
/// One key of a scenario and the values that it takes in turn: <c>sweep: { workload.gap: [2s, 1s] }</c>.
/// </summary>
public sealed class ParameterSweep
{
    private const int MaxPoints = 1000;

    private static readonly (string Unit, Func<string, double> Parse)[] Scales =
    [
        ("", text => Numbers.Parse(text)),
        ("%", text => Quantities.ParsePercentage(text).Fraction * 100),
        ("ms", text => Values.Parse<TimeSpan>(text).TotalMilliseconds),
        ("Mbit/s", text => Values.Parse<Rate>(text).Megabits),
    ];

    private readonly List<YamlNode> values;

    private ParameterSweep(string key, List<YamlNode> values)
    {
        (Key, this.values) = (key, values);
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
        ? ($"{Key} (s)", 1000)
        : (Unit.Length > 0 ? $"{Key} ({Unit})" : Key, 1);

    /// <summary>Null if the scenario has no sweep. Keys that have been read by now cannot be swept.</summary>
    public static ParameterSweep? Read(Section top)
    {
        var node = top.Node("sweep");
        if ((node as YamlMap)?.Entries.Values.ToList() is not [{ Value: YamlList { Items: [_, ..] values } } entry])
        {
            top.Check("sweep", node is null,
                "takes one key and its values, as in { workload.max_delay: [80ms, 120ms] }");
            return null;
        }

        var key = string.Join('.', entry.Key.ToLowerInvariant().Split('.', StringSplitOptions.TrimEntries));
        var first = key.Split('.')[0];
        top.Check("sweep", !top.IsKnown(first) && first != "algorithms", $"cannot vary {first.Quoted()}");
        top.Check("sweep", values.Count <= MaxPoints, $"is over the limit of {MaxPoints} values");
        top.Check("sweep", key.Count('.') < InputLimits.Nesting, "names a key that is nested too deeply");
        return top.IsValid ? new ParameterSweep(key, values) : null;
    }

    /// <summary>The scenario as it reads at each point.</summary>
    public IEnumerable<Section> Apply(Section top) => values.Select(value => top.With(Key.Split('.'), value));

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
